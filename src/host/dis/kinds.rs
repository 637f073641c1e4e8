//! Values of the kind and the domain, the first two fields of a DIS entity type (SISO-REF-010).

// Entity kinds, the type's first field.
pub const PLATFORM: u16 = 1;
pub const MUNITION: u16 = 2;
pub const LIFE_FORM: u16 = 3;
pub const ENVIRONMENTAL: u16 = 4;
pub const CULTURAL_FEATURE: u16 = 5;

// Domains, the type's second field.
pub const OTHER: u16 = 0;
pub const LAND: u16 = 1;
pub const AIR: u16 = 2;
pub const SURFACE: u16 = 3;
pub const SUBSURFACE: u16 = 4;
