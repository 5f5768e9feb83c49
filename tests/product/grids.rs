//! Beds from grids, polygons and the heights of a mesh, as users bring them.

use std::fs::File;

use approx::assert_relative_eq;
use dualflux::Backend;
use tiff::decoder::Decoder;
use tiff::encoder::colortype::{Gray32Float, GrayI16};
use tiff::encoder::{Compression, DeflateLevel, Predictor, TiffEncoder};
use tiff::tags::Tag;

use crate::mixed_grid::MixedGrid;
use crate::support::*;
use crate::terrain::land;

const CORNER: [f64; 2] = [382_000.0, 6_354_000.0];
const INSIDE: &str =
    "mesh.box={min=[382002, 6354002], max=[382018, 6354010], cells=[7, 5]}; time.steps=0";
/// A projected model, with its zone.
const UTM: [u16; 12] = [1, 1, 0, 2, 1024, 0, 1, 1, 3072, 0, 1, 32756];

fn plane(x: f64, y: f64) -> f64 {
    1000.0 + 0.25 * (x - CORNER[0]) - 0.5 * (y - CORNER[1])
}

/// Ten by six pixels of two metres, from the top left.
fn heights() -> Vec<f64> {
    (0..60)
        .map(|pixel| {
            plane(
                CORNER[0] + f64::from(pixel % 10 * 2 + 1),
                CORNER[1] + f64::from(11 - pixel / 10 * 2),
            )
        })
        .collect()
}

fn ascii(values: &[f64]) -> String {
    let row = |row: &[f64]| row.iter().map(f64::to_string).collect::<Vec<_>>().join(" ") + "\n";
    let rows: String = values.chunks(10).map(row).collect();
    format!(
        "ncols 10\nnrows 6\nxllcorner 382000\nyllcorner 6354000\ncellsize 2\nNODATA_value -9999\n{rows}"
    )
}

/// In whole centimetres, its tie point is the centre of a pixel.
fn write_tiff(folder: &Folder, name: &str, mut keys: Vec<u16>, in_centimetres: bool) {
    let encoder = TiffEncoder::new(File::create(folder.path(name)).unwrap()).unwrap();
    macro_rules! write {
        ($encoder:expr, $kind:ty, $shift:expr, $value:expr, $metadata:expr) => {{
            let mut encoder = $encoder;
            let mut image = encoder.new_image::<$kind>(10, 6).unwrap();
            let tags = image.encoder();
            tags.write_tag(Tag::ModelPixelScaleTag, &[2.0, 2.0, 0.0][..]).unwrap();
            tags.write_tag(
                Tag::ModelTiepointTag,
                &[0.0, 0.0, 0.0, CORNER[0] + $shift, CORNER[1] + 12.0 - $shift, 0.0][..],
            )
            .unwrap();
            tags.write_tag(Tag::GeoKeyDirectoryTag, &keys[..]).unwrap();
            tags.write_tag(Tag::Unknown(42112), $metadata).unwrap();
            image.write_data(&heights().into_iter().map($value).collect::<Vec<_>>()).unwrap();
        }};
    }
    if in_centimetres {
        keys.extend([1025, 0, 1, 2]);
        let metadata = r#"<Item name="OFFSET" sample="0" role="offset">1000</Item><Item name="SCALE" sample="0" role="scale">0.01</Item>"#;
        let encoder =
            encoder.with_compression(Compression::Lzw).with_predictor(Predictor::Horizontal);
        write!(encoder, GrayI16, 1.0, |height| (100.0 * (height - 1000.0)) as i16, metadata);
    } else {
        write!(
            encoder.with_compression(Compression::Deflate(DeflateLevel::Fast)),
            Gray32Float,
            0.0,
            |height| height as f32,
            ""
        );
    }
}

fn on_grid(folder: &Folder, name: &str, overrides: &str) -> dualflux::Case {
    land(&format!(
        "{INSIDE}; table.dem.file='{}'; model.bed='dem(x, y)'; {overrides}",
        folder.path(name).display()
    ))
}

#[test]
fn every_way_of_saving_a_grid_gives_the_same_bed() {
    let (folder, clean) = (Folder::new(), ascii(&heights()));
    folder.write("clean.asc", &clean);
    folder.write(
        "windows.txt",
        &format!("\u{feff}{}\u{1a}", clean.to_uppercase().replace('\n', " \r\n").replace('.', ",")),
    );
    let centred = clean
        .replace("xllcorner 382000", "xllcenter\t382001")
        .replace("yllcorner 6354000", "yllcenter 6354001");
    folder.write(
        "centred.asc",
        &centred.replace("cellsize 2", "dx 2\ndy 2").replace("NODATA_value -9999\n", ""),
    );
    write_tiff(&folder, "float.tif", UTM.into(), false);
    write_tiff(&folder, "centimetres.tif", UTM.into(), true);
    let mut holed = heights();
    holed[20..40].fill(-9999.0);
    folder.write("holed.asc", &ascii(&holed));
    let tiles =
        format!("table.dem.file={:?}", ["holed.asc", "clean.asc"].map(|name| folder.path(name)));
    for name in ["clean.asc", "windows.txt", "centred.asc", "float.tif", "centimetres.tif"] {
        let fields = start(&on_grid(&folder, name, ""), Backend::Cpu).fields().unwrap();
        for (&[x, y, _], bed) in fields.position.iter().zip(fields.bed) {
            assert_relative_eq!(bed, plane(x, y), epsilon = 1e-8);
        }
    }
    let fields = start(&on_grid(&folder, "holed.asc", &tiles), Backend::Cpu).fields().unwrap();
    assert!(
        fields
            .position
            .iter()
            .zip(fields.bed)
            .all(|(&[x, y, _], bed)| (bed - plane(x, y)).abs() < 0.6)
    );
}

#[test]
fn a_grid_that_cannot_serve_is_refused_with_the_place_and_the_cure() {
    let (folder, clean) = (Folder::new(), ascii(&heights()));
    let mut holed = heights();
    holed[25] = -9999.0;
    folder.write("holed.asc", &ascii(&holed));
    folder.write("short.asc", &clean[..clean.len() - 30]);
    folder.write("word.asc", &clean.replacen("995.25", "n/a", 1));
    folder.write(
        "degrees.asc",
        &clean
            .replace("382000", "151.7")
            .replace("6354000", "-32.9")
            .replace("cellsize 2", "cellsize 0.0003"),
    );
    write_tiff(&folder, "degrees.tif", vec![1, 1, 0, 1, 1024, 0, 1, 2], false);
    folder.write("cut.tif", "II*\0\x08\0\0\0\x09");
    for (name, overrides, phrases) in [
        (
            "holed.asc",
            "",
            &["holed.asc at (382010, 6354006)", "no data", "no_data = \"nearest\""][..],
        ),
        ("holed.asc", "model.bed='max(dem(x, y), 0)'", &["no data"]),
        (
            "holed.asc",
            "model.bed=0; model.manning='if(dem(x, y) > 0, 0.02, 0.03)'",
            &["`model.manning`", "no data"],
        ),
        (
            "holed.asc",
            "mesh.box={cells=[2, 2]}",
            &["at (0.75, 0.75), which is outside", "(382000, 6354000) to (382020, 6354012)"],
        ),
        ("holed.asc", "table.dem.no_data=0; model.rain='dem(x - t, y)'", &["a place that moves"]),
        ("short.asc", "", &["short.asc", "its header says 10 by 6", "cut short"]),
        ("word.asc", "", &["word.asc:7", "`n/a` is no number"]),
        ("degrees.asc", "", &["degrees.asc", "longitude 151.7", "gdalwarp", "projected = true"]),
        ("degrees.tif", "", &["degrees.tif", "in degrees", "gdalwarp"]),
        ("cut.tif", "", &["cut.tif", "gdal_translate"]),
    ] {
        assert_refused(&on_grid(&folder, name, overrides), phrases);
    }
    let bed = |overrides| {
        start(&on_grid(&folder, "holed.asc", overrides), Backend::Cpu).fields().unwrap().bed
    };
    assert!(bed("table.dem.no_data=nearest").iter().all(|height| (990.0..1005.0).contains(height)));
    assert!(bed("table.dem.no_data=7").contains(&7.0));
    assert!(bed("model.bed='if(abs(x - 382011) < 3, 7, dem(x, y))'").contains(&7.0));
}

#[test]
fn polygons_raise_houses_and_place_a_source_to_the_centimetre_in_f32() {
    let folder = Folder::new();
    std::fs::create_dir(folder.path("houses")).unwrap();
    folder.write(
        "houses/a.csv",
        "x;y\r\n382001,0;6354001\r\n382003;6354001\r\n382003;6354002\r\n382001;6354002\r\n",
    );
    let square = |from: f64, to: f64| {
        [[from, from], [to, from], [to, to], [from, to]]
            .map(|[x, y]| [CORNER[0] + x, CORNER[1] + y])
    };
    let court = format!(
        r#"{{"features": [{{"geometry": {{"type": "Polygon", "coordinates": {:?}}}}}]}}"#,
        [square(4.0, 7.0), square(5.0, 6.0)]
    );
    folder.write("houses/b.geojson", &court);
    let case = land(&format!(
        "mesh.box={{min=[382000, 6354000], max=[382008, 6354008], cells=[40, 40]}}; table.houses.polygons='{}'; \
        model.bed='3*houses(x, y)'; model.rain='0.02*t*(y > 6354007.6 or houses(x, y))'; time.end=0.2",
        folder.path("houses").display()
    ));
    let mut town =
        dualflux::Simulation::new(&case, &dualflux::Options::default().backend(Backend::Gpu))
            .unwrap();
    town.advance_to_end().unwrap();
    assert_relative_eq!(
        town.fields().unwrap().bed.iter().sum::<f64>() * 0.04,
        3.0 * (2.0 + 8.0),
        max_relative = 1e-9
    );
    assert_relative_eq!(
        town.totals().unwrap().mass,
        0.01 * 0.04 * (10.0 + 3.2),
        max_relative = 1e-4
    );
    folder.write("houses/c.txt", "1 2\n3 four\n");
    assert_refused(&case, &["c.txt:2", "is no corner"]);
}

#[test]
fn init_leads_from_a_grid_or_a_mesh_with_heights_to_a_flood_map() {
    let (folder, mut holed) = (Folder::new(), heights());
    holed[..3].fill(-9999.0);
    folder.write("holed.asc", &ascii(&holed));
    folder.write("holed.prj", "PROJCS[\"WGS 84 / UTM zone 56S\"]");
    write_tiff(&folder, "dem.tif", UTM.into(), false);
    let grid = MixedGrid { cells: vec![6, 6], cuts: 0.5, stars: 0.0, seed: 1 };
    folder.write(
        "hill.msh",
        &grid.to_mapped_gmsh(0.2, |[x, y, _]| [20.0 * x, 20.0 * y, 50.0 - 30.0 * x]),
    );
    for (name, options, cells) in
        [("holed.asc", "", 57), ("dem.tif", "", 60), ("hill.msh", "--equations shallow-water", 0)]
    {
        folder
            .write("my.toml", &folder.run(&format!("init {name} {options}")).expect(0, &[]).stdout);
        let summary = folder.json(&format!(
            "run my.toml --backend cpu --out out-{name} --set mesh.refine={}",
            u8::from(cells == 0)
        ));
        assert!(cells == 0 || summary["cells"] == cells);
        assert!(
            summary["mass_balance"]["rain"].as_f64().unwrap() > 0.0
                && summary["warnings"].is_null()
        );
    }
    assert!(folder.read("out-holed.asc/max_depth.tif.aux.xml").contains("UTM zone 56S"));
    let mut map =
        Decoder::new(File::open(folder.path("out-dem.tif/arrival_time.tif")).unwrap()).unwrap();
    assert_eq!(map.get_tag_u16_vec(Tag::GeoKeyDirectoryTag).unwrap(), UTM);

    let hill = land(&format!(
        "mesh={{file='{}', scale=2, refine=1}}; model.bed=z; time.steps=0",
        folder.path("hill.msh").display()
    ));
    let fields = start(&hill, Backend::Cpu).fields().unwrap();
    assert!(
        fields
            .position
            .iter()
            .zip(fields.bed)
            .all(|(at, bed)| (bed - (100.0 - 1.5 * at[0])).abs() < 0.5)
    );
    folder.run("mesh hill.msh").expect(2, &["model.bed = \"z\""]);
}
