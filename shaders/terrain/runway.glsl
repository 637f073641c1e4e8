// Paints runways on the ground, to the pattern of ICAO's Annex 14. Every shape is averaged over the pixel's patch of
// ground, so it is sharp from close by and steady from afar.
//
// A place is in metres along a runway and to the right, and `blur` is a pixel's extent in each.

// The share that is on a straight stroke.
float stroke(vec2 at, vec2 blur, vec2 from, vec2 to, float half_width) {
    vec2 along = to - from;
    vec2 off = at - from - along * clamp(dot(at - from, along) / dot(along, along), 0.0, 1.0);
    float away = length(off) + 1e-6;
    return band(away, max(length(off * blur) / away, min(blur.x, blur.y)), -half_width, half_width);
}

// A glyph is 9 m long and 3 m wide, from the middle of its foot. Strokes across it are 1.5 m thick and those along it
// 0.8 m, so it is squashed until they are alike.
float glyph(vec2 at, vec2 blur, uint number) {
    const vec2 SQUASH = vec2(1, 0.8 / 1.5);
    const vec2 LATTICE = vec2(0.55, 0.5);
    vec2 point = (at.yx + vec2(1.1, -0.75)) * SQUASH;
    bool is_near = number > 0u && abs(at.x - 4.5) < 4.5 + blur.x && abs(at.y) < 1.5 + blur.y;
    uvec4 points = is_near ? glyphs[max(number, 1u) - 1u] : uvec4(~0u);
    float paint = 0.0;
    while ((points.x >> 8 & 0xffu) != 0xffu) {
        vec4 ends = vec4(points.xxxx >> uvec4(4, 0, 12, 8) & 15u) * LATTICE.xyxy;
        paint = max(paint, stroke(point, blur.yx * SQUASH, ends.xy, ends.zw, 0.4));
        points = points >> 8 | uvec4(points.yzw, ~0u) << 24;
    }
    // From afar the strokes merge.
    float smudge = 0.5 * float(number > 0u) * band(at.x, blur.x, 0.0, 9.0) * band(at.y, blur.y, -1.5, 1.5);
    return mix(paint, smudge, smoothstep_any(2.0, 5.0, max(blur.x, 2.0 * blur.y)));
}

bool has_letter(int designator) {
    return (designator >> 16) != 0;
}

// Past the threshold's stripes and the designator.
float centre_line_start_m(int designator) {
    return has_letter(designator) ? 84.0 : 69.0;
}

float designator_paint(vec2 at, vec2 blur, int designator) {
    bool is_letter = has_letter(designator) && at.x < 60.0;
    int place = is_letter ? 2 : int(at.y > 0.0);
    vec2 foot = is_letter ? vec2(48, 0) : vec2(centre_line_start_m(designator) - 21.0, 2.5 * sign(at.y));
    return glyph(at - foot, blur, uint(designator >> 8 * place & 0xff));
}

float threshold_paint(vec2 at, vec2 blur, float width_m) {
    float count = width_m < 21.0 ? 4.0 : width_m < 27.0 ? 6.0 : width_m < 40.0 ? 8.0 : width_m < 55.0 ? 12.0 : 16.0;
    float stripe_m = min(0.5 * width_m - 1.8, 28.2) / count;
    float across = stripes(at.y - stripe_m, blur.y, stripe_m, 2.0 * stripe_m, 0.5 * count);
    across += stripes(-at.y - stripe_m, blur.y, stripe_m, 2.0 * stripe_m, 0.5 * count);
    return band(at.x, blur.x, 6.0, 36.0) * across;
}

// The bar across a displaced threshold, and the arrows that lead to it.
float displaced_paint(vec2 at, vec2 blur, float displaced_m) {
    float count = floor(displaced_m / 50.0);
    float shafts = stripes(-at.x - 20.0, blur.x, 30.0, 50.0, count) * band(at.y, blur.y, -0.45, 0.45);
    float number = floor((-at.x - 10.0) / 50.0);
    float head = stroke(vec2(-at.x - 50.0 * number - 20.0, abs(at.y)), blur, vec2(0), vec2(10, 2.2), 0.4);
    head *= float(number >= 0.0 && number < count) * smoothstep_any(12.0, 4.0, blur.x);
    return max(max(shafts, head), band(at.x, blur.x, -1.8, 0.0) * float(displaced_m > 0.0));
}

// The aiming point's start, the length and the width of its stripes, and their distance from the centre line.
vec4 aiming_point(float landing_m) {
    return landing_m < 800.0 ? vec4(150, 30, 4, 3) : landing_m < 1200.0 ? vec4(250, 40, 6, 4.5) : landing_m < 2400.0 ? vec4(300, 45, 8, 9) : vec4(400, 60, 9, 9);
}

// Pairs of marks every 150 m, in threes, twos and ones on a long runway. None is within 50 m of the aiming point.
float touchdown_paint(vec2 at, vec2 blur, vec4 aim, float between_m) {
    float count = between_m < 900.0 ? 1.0 : between_m < 1200.0 ? 2.0 : between_m < 1500.0 ? 3.0 : between_m < 2400.0 ? 4.0 : 6.0;
    float number = round((at.x - 11.0) / 150.0);
    float start_m = 150.0 * number;
    bool is_painted = number >= 1.0 && number <= count && (start_m + 72.5 < aim.x || start_m - 50.0 > aim.x + aim.y);
    vec3 bars = count == 6.0 ? vec3(1.8, 3.3, 3.0 - floor(0.5 * (number - 1.0))) : vec3(3, 3, 1);
    float across = stripes(abs(at.y) - aim.w, blur.y, bars.x, bars.y, bars.z);
    return float(is_painted) * band(at.x, blur.x, start_m, start_m + 22.5) * across;
}

// A runway as one who lands on its nearer end sees it.
struct Landing {
    // From the threshold.
    vec2 at;
    float displaced_m;
    // From the threshold to the far end, and to the far threshold.
    float length_m;
    float between_m;
    int designator;
};

Landing nearer_landing(RunwayRecord runway, vec2 at) {
    float between_m = runway.length_m - runway.displaced_m.x - runway.displaced_m.y;
    bool is_first = at.x < runway.displaced_m.x + 0.5 * between_m;
    float displaced_m = is_first ? runway.displaced_m.x : runway.displaced_m.y;
    vec2 from_end = is_first ? at : vec2(runway.length_m, 0) - at;
    return Landing(from_end - vec2(displaced_m, 0), displaced_m, runway.length_m - displaced_m, between_m, is_first ? runway.designators.x : runway.designators.y);
}

// `crossed` is how much another runway lies here too.
float markings(RunwayRecord runway, Landing landing, vec2 at, vec2 blur, float crossed) {
    float half_m = 0.5 * runway.width_m;
    vec2 starts_m = runway.displaced_m + vec2(centre_line_start_m(runway.designators.x), centre_line_start_m(runway.designators.y));
    float line_m = max(runway.length_m - starts_m.x - starts_m.y, 0.0) + 20.0;
    float dashes = round(line_m / 50.0);
    float line_width_m = half_m >= 20.0 ? 0.9 : 0.45;
    float paint = stripes(at.x - starts_m.x, blur.x, 30.0, line_m / max(dashes, 1.0), dashes) * band(at.y, blur.y, -0.5 * line_width_m, 0.5 * line_width_m);
    paint += pair(at.y, blur.y, half_m - line_width_m, half_m) * float(half_m >= 11.0) * (1.0 - crossed);
    paint += threshold_paint(landing.at, blur, runway.width_m);
    paint += designator_paint(landing.at, blur, landing.designator);
    paint += displaced_paint(landing.at, blur, landing.displaced_m);

    vec4 aim = aiming_point(landing.length_m);
    aim.zw *= min(0.8 * half_m / (aim.z + aim.w), 1.0);
    paint += band(landing.at.x, blur.x, aim.x, aim.x + aim.y) * pair(at.y, blur.y, aim.w, aim.w + aim.z) * float(2.0 * (aim.x + aim.y) < landing.between_m);
    paint += touchdown_paint(landing.at, blur, aim, landing.between_m) * float(landing.length_m >= 1200.0 && half_m >= 14.0);
    return min(paint, 1.0) * band(at.x, blur.x, 0.0, runway.length_m) * band(at.y, blur.y, -half_m, half_m);
}

vec3 pavement(RunwayRecord runway, vec2 at, vec2 blur, float crossed) {
    const vec3 ASPHALT = vec3(0.082, 0.082, 0.086);
    const vec3 SLAB = vec3(0.25, 0.24, 0.22);
    const vec3 RUBBER = vec3(0.018);
    const vec3 PAINT = vec3(0.8, 0.8, 0.77);
    Landing landing = nearer_landing(runway, at);
    float half_m = 0.5 * runway.width_m;
    bool is_concrete = runway.paving == CONCRETE;

    // It is laid in lanes, or in slabs, of which no two have weathered alike.
    vec2 piece_m = is_concrete ? vec2(7.5) : vec2(240, 3.75);
    float weathering = streaks(at, blur, piece_m);
    vec2 joints = vec2(stripes(at.x, blur.x, 0.04, piece_m.x, 1e4), stripes(at.y + 150.0, blur.y, 0.04, piece_m.y, 1e4));
    vec3 colour = (is_concrete ? SLAB : ASPHALT) * (1.0 + 0.1 * weathering) * (1.0 - (is_concrete ? 0.6 : 0.3) * max(joints.x, joints.y));
    float shoulder = (1.0 - band(at.y, blur.y, -half_m, half_m)) * (1.0 - crossed);
    colour = mix(colour, 1.45 * ASPHALT * vec3(1.04, 1, 0.92), shoulder);

    float tyres = streaks(at, blur, vec2(45, 0.3)) + 0.7 * streaks(at, blur, vec2(110, 1.1));
    colour = mix(colour, PAINT * (0.94 + 0.06 * tyres), markings(runway, landing, at, blur, crossed));

    // Main wheels touch down round the aiming point, and leave less and less as they roll out.
    float aim_m = aiming_point(landing.length_m).x;
    float landed = smoothstep_any(0.25 * aim_m, aim_m, landing.at.x) * smoothstep_any(min(2.8 * aim_m, 0.5 * landing.between_m), 1.2 * aim_m, landing.at.x);
    float off_track = (abs(at.y) - 0.16 * half_m) / (0.17 * half_m + 0.5 * blur.y);
    float rubber = exp(-off_track * off_track) * (0.12 + landed * smoothstep_any(600.0, 2200.0, runway.length_m));
    return mix(colour, RUBBER, clamp(rubber * (0.62 + 0.4 * tyres), 0.0, 0.92));
}

// Mown grass or gravel, between white markers.
vec3 unpaved_strip(RunwayRecord runway, vec2 at, vec2 blur) {
    const vec3 TURF = vec3(0.15, 0.205, 0.06);
    const vec3 STONES = vec3(0.3, 0.25, 0.18);
    float half_m = 0.5 * runway.width_m;
    float worn = pair(at.y, blur.y, 0.7, 2.2) * (0.55 + 0.45 * streaks(at, blur, vec2(25, 0.5)));
    vec3 turf = TURF * (0.92 + 0.16 * stripes(at.y + 150.0, blur.y, 2.5, 5.0, 1e4));
    vec3 colour = runway.paving == GRASS ? mix(turf, 0.75 * STONES, 0.4 * worn) : STONES * (1.0 + 0.15 * worn + 0.12 * streaks(at, blur, vec2(40, 0.8)));
    float gap_m = (runway.length_m - 3.0) / ceil(runway.length_m / 60.0);
    float markers = stripes(at.x, blur.x, 3.0, gap_m, 1e4) * pair(at.y, blur.y, half_m - 1.0, half_m);
    float thresholds = band(nearer_landing(runway, at).at.x, blur.x, 0.0, 1.5) * pair(at.y, blur.y, 0.5 * half_m, half_m);
    return mix(colour, vec3(0.8), min(markers + thresholds, 1.0));
}

// `listed` holds the first of a block's runways, and in its top byte their count. Where they cross, the longest is marked.
Paving runway_paving(uint listed, vec2 grid, vec2 along_x, vec2 along_y) {
    Paving paving = NO_PAVING;
    if (!HAS_RUNWAYS) {
        return paving;
    }
    uint first = listed & 0xffffffu;
    uint chosen = first;
    float best = 0.0;
    float crossed = 0.0;
    vec4 place_and_blur = vec4(0, 0, 1, 1);
    for (uint number = first; number < first + (listed >> 24); number++) {
        RunwayRecord runway = runways[number];
        mat2 axes = mat2(runway.axes);
        vec2 at = axes * (grid - runway.origin);
        vec2 blur = 1.15 * sqrt((axes * along_x) * (axes * along_x) + (axes * along_y) * (axes * along_y)) + 1e-3;
        float half_m = 0.5 * runway.width_m;
        float shoulder_m = runway.paving <= CONCRETE ? 0.08 * runway.width_m - 1.0 : 0.0;
        float along = band(at.x, blur.x, -max(shoulder_m, 0.0), runway.length_m + max(shoulder_m, 0.0));
        float cover = along * band(at.y, blur.y, -half_m - max(shoulder_m, 0.0), half_m + max(shoulder_m, 0.0));
        float within = along * band(at.y, blur.y, -half_m, half_m);
        vec2 outside_m = max(abs(at - vec2(0.5 * runway.length_m, 0)) - vec2(0.5 * runway.length_m, half_m), 0.0);
        paving.mown = max(paving.mown, smoothstep_any(runway.verge_m, 0.6 * runway.verge_m, length(outside_m)));
        paving.cover = max(paving.cover, cover);
        crossed += within;
        if (cover + within > 1.01 * best) {
            best = cover + within;
            chosen = number;
            place_and_blur = vec4(at, blur);
        }
    }
    if (paving.cover > 0.0) {
        RunwayRecord runway = runways[chosen];
        crossed = clamp(crossed - (best - paving.cover), 0.0, 1.0);
        bool is_paved = runway.paving <= CONCRETE;
        paving.colour = is_paved ? pavement(runway, place_and_blur.xy, place_and_blur.zw, crossed) : unpaved_strip(runway, place_and_blur.xy, place_and_blur.zw);
        paving.roughness = is_paved ? 0.3 : 1.0;
    }
    return paving;
}
