#version 450
// Lights a pixel of a building. `building.vert` describes the inputs.
#include "interface.glsl"
#include "lighting.glsl"
#include "patterns.glsl"
#include "building_material.glsl"

layout(location = 0) centroid in vec4 position_height;
layout(location = 1) in vec2 place_m;
layout(location = 2) flat in vec4 normal_opacity;
layout(location = 3) flat in vec4 colour_glow;
layout(location = 4) flat in vec3 size_m;
layout(location = 5) flat in uvec3 finish_seeds;

layout(location = 0) out vec4 out_colour;

// A pixel's extent along the face and down it.
vec2 pixel_extent_m() {
    const float FILTER_PX = 1.1;
    float along_m = length(vec2(dFdx(place_m.x), dFdy(place_m.x)));
    float down_m = length(vec2(dFdx(place_m.y), dFdy(place_m.y)));
    return FILTER_PX * vec2(along_m, down_m) + 1e-4;
}

// The share of the street's light that reaches the pixel. The lower storeys get most, and the roofs a little.
float street_light_share(bool is_roof) {
    const float ON_ROOFS = 0.06;
    const float ON_WALLS = 0.08;
    const float MORE_LOW_DOWN = 0.7;
    const vec2 LOW_DOWN_M = vec2(16, 2);
    return is_roof ? ON_ROOFS : ON_WALLS + MORE_LOW_DOWN * smoothstep_any(LOW_DOWN_M, size_m.y - place_m.y);
}

// The radiance of the sky that a share `glass` of the pixel reflects. It is brighter where the eye looks upward.
vec3 window_reflection(Daylight day, vec3 direction, vec3 normal, float glass, uint finish) {
    // These shape a Fresnel term.
    const float COATED_HEAD_ON = 0.22;
    const float PLAIN_HEAD_ON = 0.07;
    const float GRAZING = 0.6;
    const float GRAZING_POWER = 4.0;
    const float LOOKING_DOWN = 0.6;
    const float LOOKING_UP = 1.5;
    const vec2 LOOKING_UP_Z = vec2(-0.3, 0.2);
    float grazing = pow(max(1.0 - abs(dot(direction, normal)), 0.0), GRAZING_POWER);
    float fresnel = (finish == GLASS_WALL ? COATED_HEAD_ON : PLAIN_HEAD_ON) + GRAZING * grazing;
    float brightness = mix(LOOKING_DOWN, LOOKING_UP, smoothstep_any(LOOKING_UP_Z, dot(direction, day.up)));
    return glass * fresnel * day.sky * brightness;
}

// A building's warmth for a thermal sensor. Dark walls in the sun are warmer, and so are windows.
float building_warmth(BuildingMaterial material, vec3 lit) {
    const float USUAL = 0.46;
    const float SUN_GAIN = 0.25;
    const float GLASS_GAIN = 0.1;
    return USUAL + SUN_GAIN * luminance(lit) * (1.0 - luminance(material.colour)) + GLASS_GAIN * material.glass;
}

void main() {
    const float NORMAL_BIAS_TEXELS = 2.0;
    const float MOST_RAIN_DARKENING = 0.2;
    const float WINDOW_RADIANCE = 2e-3;
    // The scene's value for a lit window is kept below this, since the eye would adapt to more.
    const float BRIGHTEST_WINDOW = 0.7;
    vec2 blur_m = pixel_extent_m();
    if (normal_opacity.w < dither_threshold(gl_FragCoord.xy)) {
        discard;
    }
    vec3 position = position_height.xyz;
    uint finish = finish_seeds.x;
    bool is_roof = finish < BLANK_WALL;
    vec4 random = random_for(finish_seeds.yy);
    FacePoint face = FacePoint(position, place_m, blur_m, size_m, colour_glow.rgb, finish, random, finish_seeds.z);
    BuildingMaterial material = is_roof ? roof(face) : wall(face);

    vec3 normal = normal_opacity.xyz;
    float height_m = position_height.w;
    vec3 up = CURVED ? up_at(position) : vec3(0, 0, 1);
    Daylight day = daylight(position, up, height_m, max(blur_m.x, blur_m.y));
    AerialPerspective air = aerial_perspective(position, height_m, CURVED);
    float sun_share = sun_past_terrain(position, up, height_m);
    sun_share *= sun_past_entities(position, NORMAL_BIAS_TEXELS * normal + light.key);
    vec3 lit = illumination(day, normal, sun_share, 1.0) + lamplight(position, normal);
    lit += street_light(colour_glow.w * street_light_share(is_roof), air.exposure);

    float rain_darkening = FOG ? 1.0 - MOST_RAIN_DARKENING * sqrt(weather.rain) : 1.0;
    vec3 radiance = lit * material.colour * rain_darkening / PICTURE_GAIN;
    radiance += window_reflection(day, normalize(position), normal, material.glass, finish);
    radiance += material.emission * light.lights_on * min(BRIGHTEST_WINDOW / air.exposure, WINDOW_RADIANCE);
    out_colour = vec4(through(air, radiance, building_warmth(material, lit)), 1);
}
