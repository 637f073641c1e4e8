//! What the words in rasters' names mean, in the common products and in users' own naming.

/// Suffixes that products give only to ancillary rasters, each group with what the report calls such a raster.
const SUFFIXES: &[(&str, &str)] = &[
    // These suffixes are those of SRTM, NASADEM, ASTER, AW3D30, ArcticDEM, REMA and TanDEM-X.
    ("num stk count countmt", "a count of scenes"),
    ("swb swbd wbm wam", "a water mask"),
    ("msk edm flm matchtag bitmask datamask lsm", "a mask"),
    ("hem mad err", "a map of errors"),
    ("mindate maxdate", "a map of dates"),
    ("planc profc", "a map of curvature"),
    ("hillshade", "a hillshade"),
    ("browse ql quicklook thumb thumbnail preview pvi", "a preview"),
    // These suffixes are those of Sentinel-2 and Landsat.
    ("aot wvp scl radsat bqa", "a quality layer"),
];
/// Words that suggest an ancillary raster. They may also be part of a place's name, so they count only beside a raster
/// whose name lacks them.
const HINTS: &[(&str, &str)] = &[
    ("counts density cov nobs", "a count"),
    ("mask masks watermask srtmswbd water void voids", "a mask"),
    ("error errors uncertainty std stddev stdev sigma rmse accuracy precision diff", "a map of errors"),
    ("date dates year", "a map of dates"),
    ("slope aspect curvature roughness tpi tri twi flowdir flowacc", "derived from the heights"),
    ("ndsm ndom chm canopy", "heights above the ground"),
    ("hgts", "NASADEM's unfilled heights"),
    ("hillshades hillshaded hs shade shaded shadedrelief shd", "a hillshade"),
    ("thumbs thumbnails previews overview legend", "a preview"),
    ("qa qc quality confidence source src tid sid class landcover", "a quality or class layer"),
    ("cld cloud snw cldprb snwprb detfoo fmask udm vaa vza saa sza", "a quality layer"),
    ("intensity amp ortho", "an image"),
];
/// Words that mark a false-colour picture.
const FALSE_COLOURS: &str = "cir irc nir ir infrared false falsecolor swir tir thermal ndvi ndwi qb";
const HEIGHTS: &str = "dem dtm dsm dgm mnt mdt hgt z elev elevation height heights heightmap altitude topo topography \
                       terrain bathymetry";
/// Preferences between two elevation models of one ground: the words of the better, the words of the worse, and the
/// reason for leaving the worse out.
const PREFERENCES: &[(&str, &str, &str)] = &[
    ("dtm dem dgm mnt mdt", "dsm dom mns mds", "a surface model, beside one of the bare ground"),
    ("ave", "med", "AW3D30's median, beside its average"),
];

fn is_among(word: &str, words: &str) -> bool {
    words.split_whitespace().any(|other| other == word)
}

/// Strips a number or a resolution from the end of a word: `dgm1` gives `dgm`, and `slope10m` gives `slope`.
fn without_number(word: &str) -> &str {
    let Some(start) = word.find(|c: char| c.is_ascii_digit()) else { return word };
    if word[start..].trim_end_matches('m').bytes().all(|byte| byte.is_ascii_digit()) { &word[..start] } else { word }
}

fn look_up(word: &str, table: &[(&str, &'static str)]) -> Option<&'static str> {
    table.iter().find(|(words, _)| is_among(word, words)).map(|&(_, what)| what)
}

/// The kind of ancillary raster that this word in a name suggests, such as "a mask".
pub fn companion(word: &str) -> Option<&'static str> {
    look_up(word, SUFFIXES).or_else(|| look_up(without_number(word), HINTS))
}

pub fn means_heights(word: &str) -> bool {
    is_among(without_number(word), HEIGHTS)
}

pub fn means_false_colour(word: &str) -> bool {
    is_among(word, FALSE_COLOURS)
}

/// Whether a word is a resolution, such as `10m` or Sentinel-2's folder `R10m`.
pub fn is_resolution(word: &str) -> bool {
    word.trim_start_matches('r').strip_suffix('m').is_some_and(|number| number.parse::<u32>().is_ok())
}

/// The reason to leave out an elevation model with the words `own` in favour of one with the words `other`, if any.
pub fn preference(own: &[&str], other: &[&str]) -> Option<&'static str> {
    let has = |words: &[&str], among| words.iter().any(|word| is_among(without_number(word), among));
    let found = PREFERENCES.iter().find(|(better, worse, _)| has(own, worse) && has(other, better));
    found.map(|&(.., why)| why)
}

/// Splits text into lower-case words, at any punctuation and where a capital follows a small letter.
pub fn words(text: &str) -> Vec<String> {
    let mut spaced = String::new();
    let mut was_small = false;
    for letter in text.chars() {
        if was_small && letter.is_uppercase() {
            spaced.push(' ');
        }
        was_small = letter.is_lowercase();
        spaced.extend(letter.to_lowercase());
    }
    spaced.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).map(String::from).collect()
}

/// A raster's path, as words.
#[derive(Clone, Debug)]
pub struct PathWords {
    /// The words of the path's folders, then of its stem, then of its extension.
    pub words: Vec<String>,
    stem: std::ops::Range<usize>,
}

impl PathWords {
    pub fn new(path: &str) -> Self {
        let (folders, file) = path.rsplit_once(['/', '\\']).unwrap_or(("", path));
        let file = file.trim_end_matches(".gz").trim_end_matches(".zip");
        let (stem, extension) = file.rsplit_once('.').unwrap_or((file, ""));
        let [folders, stem, extension] = [folders, stem, extension].map(words);
        Self { stem: folders.len()..folders.len() + stem.len(), words: [folders, stem, extension].concat() }
    }

    pub fn stem_words(&self) -> &[String] {
        &self.words[self.stem.clone()]
    }

    /// The last word in the name of the raster's folder.
    pub fn folder_word(&self) -> Option<&String> {
        self.words[..self.stem.start].last()
    }

    /// The kind of ancillary raster that this is, if its name leaves no doubt, as in `N46E007.num` or
    /// `ASTGTMV003_N46E007_num.tif`.
    pub fn certain_companion(&self) -> Option<&'static str> {
        let stem = self.stem_words();
        let last = stem.iter().skip(1).rfind(|word| !is_resolution(word));
        let extension = self.words.get(self.stem.end);
        // Sentinel-2's masks, and some previews, have the telling word first.
        let first = stem.first().filter(|word| ["msk", "thumb", "thumbnail", "preview"].contains(&word.as_str()));
        [extension, last, first].into_iter().flatten().find_map(|word| look_up(word, SUFFIXES))
    }

    /// The words of this path that `other` lacks. For `north_slope_dem` beside `north_slope_hs`, that is only `dem`.
    pub fn beyond<'a>(&'a self, other: &Self) -> Vec<&'a str> {
        let mut own: Vec<&str> = self.words.iter().map(String::as_str).collect();
        for word in &other.words {
            if let Some(index) = own.iter().position(|own| own == word) {
                own.remove(index);
            }
        }
        own
    }
}
