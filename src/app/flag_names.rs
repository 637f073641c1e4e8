//! The library's messages name its own options, as `Type::field` in back quotes. The program shows its flags instead.

use std::fmt::Display;

const FLAGS: &[(&str, &str)] = &[
    ("CigiOptions::address", "--cigi"),
    ("CigiOptions::databases", "--cigi-database"),
    ("CigiOptions::host", "--cigi-host"),
    ("CigiOptions::ownship", "--ownship"),
    ("CigiOptions::airports", "--cigi-airport"),
    ("CigiOptions::sensors", "--cigi-sensor"),
    ("Detail::method", "--lod"),
    ("Detail::tolerance_px", "--tolerance"),
    ("DisOptions::exercise", "--dis-exercise"),
    ("EngineOptions::origin", "--origin"),
    ("GenerateOptions::centre", "--at"),
    ("GenerateOptions::features", "--features"),
    ("GenerateOptions::posts", "--posts"),
    ("ImportOptions::airports", "--airports"),
    ("ImportOptions::bounds", "--bounds"),
    ("ImportOptions::credits", "--credit"),
    ("ImportOptions::crs", "--crs"),
    ("ImportOptions::datum", "--heights"),
    ("ImportOptions::dems", "--dem"),
    ("ImportOptions::encoding", "--encoding"),
    ("ImportOptions::flat", "--flat"),
    ("ImportOptions::imagery", "--imagery"),
    ("ImportOptions::keep_black", "--keep-black"),
    ("ImportOptions::land_cover", "--land-cover"),
    ("ImportOptions::nodata", "--nodata"),
    ("ImportOptions::runways", "--runways"),
    ("ImportOptions::spacing_m", "--spacing"),
    ("ImportOptions::z_scale", "--z-scale"),
    ("ImportOptions::zoom", "--zoom"),
    ("Lens::size_px", "--size"),
    ("MeshOptions::memory_bytes", "--mesh-memory"),
    ("MeshOptions::origin", "--origin"),
    ("RendererOptions::baked_pages", "--baked-pages"),
    ("RendererOptions::device", "--device"),
    ("RendererOptions::feature_bytes", "--feature-memory"),
    ("RendererOptions::geometry_bytes", "--geometry-memory"),
    ("RendererOptions::imagery_bytes", "--imagery-memory"),
    ("RendererOptions::texture_pages", "--texture-pages"),
    ("RendererOptions::validate", "--validate"),
    ("TilesetOptions::is_ground", "--tileset-ground"),
    ("VideoOptions::encoder", "--video-encoder"),
    ("VideoOptions::frame_rate", "--video-fps"),
    ("VideoOptions::megabits_per_s", "--video-bitrate"),
    ("View::render_scale", "--render-scale"),
    ("View::shading", "--shading"),
    ("multicast_interface", "--multicast-interface"),
];

pub(crate) fn with_flags(message: impl Display) -> String {
    let mut text = message.to_string();
    for (name, flag) in FLAGS {
        text = text.replace(&format!("`{name}`"), flag);
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_flag_is_one_that_a_command_has() {
        let program = crate::app::cli::program();
        let options = program.get_subcommands().flat_map(|command| command.get_arguments());
        let known: Vec<String> = options.filter_map(|option| Some(format!("--{}", option.get_long()?))).collect();
        for (name, flag) in FLAGS {
            assert!(known.iter().any(|known| known == flag), "{name}: {flag}");
        }
    }
}
