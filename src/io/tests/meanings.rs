//! What a GeoTIFF's numbers mean: voids, white, heights in colours, the user's scale, and units of
//! angle.

use super::*;
use crate::crs::Transform;
use std::io::Cursor;
use tiff::encoder::TiffEncoder;
use tiff::tags::Tag;

/// A GeoTIFF of one row, with an `.aux.xml`.
#[derive(Default)]
pub struct OneRowTiff<'a> {
    pub bands: u16,
    /// The bits of a sample. Samples of 32 bits are floats.
    pub bits: u16,
    pub bytes: Vec<u8>,
    /// The items of GDAL's metadata, in XML.
    pub metadata: &'a str,
    /// The GeoTIFF keys that hold codes, each with its code.
    pub codes: &'a [[u16; 2]],
    /// The GeoTIFF keys that hold real numbers, each with its number.
    pub reals: &'a [(u16, f64)],
    pub citation: &'a str,
    /// What the root element of the `.aux.xml` holds.
    pub aux: &'a str,
}

impl OneRowTiff<'_> {
    fn of(bands: u16, bits: u16, samples: &[impl bytemuck::Pod]) -> Self {
        Self {
            bands,
            bits,
            bytes: bytemuck::pod_collect_to_vec(samples),
            ..Self::default()
        }
    }

    pub fn of_floats(samples: &[f32]) -> Self {
        Self::of(1, 32, samples)
    }

    fn of_colours(colours: &[[u8; 3]]) -> Self {
        Self::of(3, 8, colours)
    }

    fn write(&self, file: &mut Cursor<Vec<u8>>) -> tiff::TiffResult<()> {
        let mut encoder = TiffEncoder::new(file)?;
        let mut tags = encoder.image_directory()?;
        let offset = tags.write_data(&self.bytes[..])?;
        let length = self.bytes.len() as u16;
        for (tag, value) in [
            (Tag::ImageWidth, length * 8 / (self.bands * self.bits)),
            (Tag::ImageLength, 1),
            (Tag::StripOffsets, offset as u16),
            (Tag::StripByteCounts, length),
            (Tag::RowsPerStrip, 1),
            (Tag::SamplesPerPixel, self.bands),
            (Tag::BitsPerSample, self.bits),
            (Tag::SampleFormat, if self.bits == 32 { 3 } else { 1 }),
            (
                Tag::PhotometricInterpretation,
                if self.bands == 3 { 2 } else { 1 },
            ),
        ] {
            tags.write_tag(tag, value)?;
        }
        let mut keys = vec![1, 1, 0, (self.codes.len() + self.reals.len()) as u16];
        keys.extend(self.codes.iter().flat_map(|&[key, code]| [key, 0, 1, code]));
        // A tag cannot be empty.
        let mut reals = vec![0.0];
        for &(key, real) in self.reals {
            keys.extend([key, 34736, 1, reals.len() as u16]);
            reals.push(real);
        }
        let metadata = format!("<GDALMetadata>{}</GDALMetadata>", self.metadata);
        tags.write_tag(Tag::Unknown(42112), &*metadata)?;
        tags.write_tag(Tag::ModelPixelScaleTag, &[1.0, 1.0, 0.0][..])?;
        tags.write_tag(Tag::ModelTiepointTag, &[0.0; 6][..])?;
        tags.write_tag(Tag::GeoKeyDirectoryTag, &keys[..])?;
        tags.write_tag(Tag::GeoDoubleParamsTag, &reals[..])?;
        tags.write_tag(Tag::GeoAsciiParamsTag, self.citation)?;
        tags.finish()
    }

    pub fn open(&self, role: Role, heights: HeightOptions) -> Arc<Raster> {
        let mut file = Cursor::default();
        self.write(&mut file).unwrap();
        let folder = TestFolder::new();
        folder.put(
            "a.tif.aux.xml",
            format!("<PAMDataset>{}</PAMDataset>", self.aux),
        );
        let paths = [folder.put("a.tif", file.into_inner())];
        let context = OpenContext {
            heights,
            ..OpenContext::default()
        };
        Raster::open_all(&paths, role, &context)
            .unwrap()
            .remove(0)
            .into()
    }

    fn heights(&self, options: HeightOptions) -> Vec<Option<f32>> {
        let raster = self.open(Role::Heights, options);
        heights(&raster, 0..raster.columns, 0..1)
    }

    fn colours(&self) -> Vec<[u8; 4]> {
        colours(&self.open(Role::Image, HeightOptions::default()))
    }
}

#[test]
fn undeclared_pits_are_voids_and_the_sea_floor_is_not() {
    let heights =
        |samples: &[f32]| OneRowTiff::of_floats(samples).heights(HeightOptions::default());
    assert_eq!(
        heights(&[600.0, -999.0, -999.0, 700.0]),
        [Some(600.0), None, None, Some(700.0)]
    );
    assert_eq!(heights(&[-999.9, -999.9]), [None, None]);
    assert_eq!(
        heights(&[5.0, -21_000.0, -32_768.0, 9999.0]),
        [Some(5.0), None, None, None]
    );
    let sea_floor = [-980.0, -999.0, -999.0, -1020.0, -10_900.0];
    assert_eq!(heights(&sea_floor), sea_floor.map(Some));
}

#[test]
fn the_users_scale_no_data_unit_and_sea_level_hold_for_a_file() {
    let row = OneRowTiff::of_floats(&[1000.0, -200.0, 7.0]);
    let scaled = HeightOptions {
        scale: Some(0.5),
        offset: Some(10.0),
        no_data: Some(7.0),
        ..Default::default()
    };
    assert_eq!(
        row.heights(scaled.clone()),
        [Some(510.0), Some(-90.0), None]
    );
    assert_eq!(
        row.heights(HeightOptions {
            holds_sea_level: true,
            ..scaled
        }),
        [Some(510.0), Some(0.0), None]
    );
    assert_eq!(
        row.heights(HeightOptions {
            unit: HeightUnit::parse("ft").ok(),
            ..Default::default()
        })[0],
        Some(304.8)
    );
}

#[test]
fn a_file_of_colours_holds_heights_in_the_stated_encoding() {
    let named = |encoding| HeightOptions {
        encoding: Some(encoding),
        ..Default::default()
    };
    assert_eq!(
        OneRowTiff::of_colours(&[[1, 154, 40], [0; 3]]).heights(named(Encoding::Mapbox)),
        [Some(500.0), None]
    );
    assert_eq!(
        OneRowTiff::of_colours(&[[129, 244, 128]]).heights(named(Encoding::Terrarium)),
        [Some(500.5)]
    );
    let centimetres = HeightOptions {
        scale: Some(0.01),
        no_data: Some(8_388_608.0),
        ..Default::default()
    };
    assert_eq!(
        OneRowTiff::of_colours(&[[0, 195, 80], [0; 3], [255, 255, 156], [128, 0, 0]])
            .heights(centimetres),
        [Some(500.0), Some(0.0), Some(-1.0), None]
    );
}

#[test]
fn white_is_the_greatest_number_that_the_stated_bits_hold() {
    // The first sample of each row is a fifth of white: 819 in 12 bits, 205 in 10 bits, and 205 in
    // 16 bits of which only 10 are in use.
    for row in [
        OneRowTiff::of(1, 12, &[0x33u8, 0x30, 0]),
        OneRowTiff::of(1, 10, &[0x33u8, 0x40, 0, 0, 0]),
        OneRowTiff::of(1, 16, &[205u16, 1000]),
    ] {
        assert_eq!(row.colours()[0], [51, 51, 51, 255], "{}", row.bits);
    }
}

#[test]
fn no_data_values_mask_only_the_pixels_that_have_all_of_them() {
    let metadata = r#"<Item name="NODATA_VALUES">255 0 255</Item>"#;
    let row = OneRowTiff {
        metadata,
        ..OneRowTiff::of_colours(&[[255, 0, 255], [255, 0, 0], [255; 3]])
    };
    assert_eq!(row.colours(), [[0; 4], [255, 0, 0, 255], [255; 4]]);
}

#[test]
fn angles_are_read_in_the_unit_that_the_keys_name() {
    let degrees_at = |codes: &[[u16; 2]], reals: &[(u16, f64)], point: [f64; 2]| {
        let raster = OneRowTiff {
            codes,
            reals,
            ..OneRowTiff::of_floats(&[0.0])
        }
        .open(Role::Heights, HeightOptions::default());
        Transform::quiet(raster.crs.as_ref().unwrap(), &Crs::wgs84())
            .apply(point.into())
            .unwrap()
    };
    // The keys of a projection by `method` on WGS 84, with angles in `unit`.
    let projected = |unit, method| {
        [
            [1024, 1],
            [2048, 4326],
            [2054, unit],
            [3072, 32767],
            [3075, method],
        ]
    };
    let expected = DVec2::new(9.0, 46.8);
    for (unit, per_degree) in [
        (9102, 1.0),
        (9105, 1.0 / 0.9),
        (9104, 3600.0),
        (9101, 1f64.to_radians()),
        (32767, 2.0),
    ] {
        let [longitude, latitude] = (expected * per_degree).to_array();
        let size = (2055, 1f64.to_radians() / per_degree);
        let found = degrees_at(
            &[[1024, 2], [2048, 32767], [2050, 6326], [2054, unit]],
            &[size],
            [longitude, latitude],
        );
        assert!(found.distance(expected) < 1e-9, "{unit}: {found}");
        let found = degrees_at(
            &projected(unit, 1),
            &[size, (3080, longitude), (3081, latitude)],
            [0.0; 2],
        );
        assert!(found.distance(expected) < 1e-9, "{unit}: {found}");
    }
    let sexagesimal = degrees_at(&projected(9110, 1), &[(3080, 9.0), (3081, 46.48)], [0.0; 2]);
    assert!(sexagesimal.distance(expected) < 1e-9);

    // An azimuth has a unit of its own, which is the degree unless a key says otherwise.
    let oblique = |unit, [longitude, latitude, grid_angle]: [f64; 3]| {
        let reals = [
            (3088, longitude),
            (3089, latitude),
            (3094, 45.0),
            (3096, grid_angle),
        ];
        degrees_at(&projected(unit, 9815), &reals, [1e4, 2e4])
    };
    assert!(oblique(9105, [10.0, 52.0, 40.0]).distance(oblique(9102, [9.0, 46.8, 36.0])) < 1e-9);
}
