#version 450
// One triangle over the whole picture, clipped just above the horizontal, where there can be no sea or plain.
#include "interface.glsl"

layout(location = 0) out vec2 out_clip;

void main() {
    const float MARGIN_PX = 2.0;
    out_clip = vec2(gl_VertexIndex & 1, gl_VertexIndex >> 1) * 4.0 - 1.0;
    gl_Position = vec4(out_clip, 0, 1);
    float margin = MARGIN_PX * light.pixel_rad * length(frame.clip_to_ray[2].xyz);
    gl_ClipDistance[0] = margin - (frame.clip_to_ray * vec4(out_clip, 1, 0)).z;
}
