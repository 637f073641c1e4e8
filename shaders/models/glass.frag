#version 450
#include "interface.glsl"
#include "model.glsl"
#include "clouds_in_front.glsl"

layout(location = 0) out vec4 out_colour;

// Glass is drawn after the clouds, so it must fade by the opacity of those in front of it.
void main() {
    out_colour = model_colour() * (1.0 - clouds_in_front(gl_FragCoord.xy, length(position)).colour.a);
}
