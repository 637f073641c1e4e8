//! Estimates a frame's time on a GPU, pass by pass, with no GPU:
//! `cargo bench --features cost-model --bench gpu_cost [-- DB OPTIONS]`.

fn main() -> std::process::ExitCode {
    ridgeline::cost_model::main()
}
