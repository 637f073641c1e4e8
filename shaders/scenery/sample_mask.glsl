// Turns an opacity into a mask of MSAA samples, which gives soft edges with no sorting.

// The mask that covers a share `opacity` of the samples. `threshold`, from 0 to 1, decides whether their number is
// rounded up, and `first` which of them are taken, so that surfaces do not all leave the same ones uncovered.
int sample_mask(float opacity, float threshold, uint first) {
    uint count = uint(opacity * float(SAMPLES) + 1.0 - threshold);
    uint mask = (1u << count) - 1u << first % SAMPLES;
    return int(mask | mask >> SAMPLES);
}
