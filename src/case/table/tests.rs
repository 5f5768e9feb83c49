use proptest::prelude::*;
use tiff::encoder::colortype::Gray32Float;
use tiff::encoder::{Compression, TiffEncoder};
use tiff::tags::Tag;

use super::columns::{Column, Request, read};
use crate::expr::layer::{Content, Layer};
use crate::testing::{damage, seeded};

const CLEAN: &str = "time,level,flow\n0,0.5,7\n1.5,-1.25,8\n1200,3,9\n";
const COLUMNS: [[f64; 3]; 2] = [[0.0, 1.5, 1200.0], [0.5, -1.25, 3.0]];

fn columns(bytes: &[u8], column: Column, decimal: Option<char>) -> Result<[Vec<f64>; 2], String> {
    read(bytes, &Request { file: "wave.csv", column, decimal }).map_err(|error| error.to_string())
}

#[test]
fn every_way_of_saving_gives_the_clean_table() {
    let utf16 = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>();
    let layouts = [
        CLEAN.to_owned(),
        CLEAN.replace(',', ";").replace('.', ","),
        CLEAN.replace(',', "\t").replace('.', ","),
        CLEAN.replace(',', "   ").replace('.', ","),
        CLEAN.replace(',', ";").replace('.', ",").replace("1200", "1.200,0"),
        CLEAN.replace(',', " | "),
        CLEAN.replace(',', ", "),
        CLEAN.replace(',', " \t "),
        CLEAN.replace('\n', ",,\n,,,\n\n"),
        CLEAN.replace('-', "−").replace("1200", "1.2D+03"),
        format!("sep=,\nPegel Köln, 2019\n\n{}", CLEAN.replace("flow\n", "flow\ns,m,l/s\n")),
        format!("2019 gauge 4\n# {}# the end\n", CLEAN.replace(',', " ")),
        "\"time\",\"level\"\n\"0\",\"0,5\"\n\"1,5\",\"-1,25\"\n\"1200\",\"3\"".to_owned(),
        ",time,level\n0,0,0.5\n1,1.5,-1.25\n2,1200,3\n".to_owned(),
        ";;time;level\n;;0;0,5\n;;1,5;-1,25\n;;1 200;3\n".to_owned(),
    ];
    for text in
        layouts.iter().flat_map(|text| ["\n", "\r\n", "\r"].map(|end| text.replace('\n', end)))
    {
        let marked = format!("\u{feff}{text}");
        let legacy = encoding_rs::WINDOWS_1252.encode(&text.replace('−', "-")).0.into_owned();
        for bytes in [text.clone().into_bytes(), utf16(&marked), marked.into_bytes(), legacy] {
            for column in [Column::Default, Column::Numbered(2), Column::Named("Level".into())] {
                assert_eq!(columns(&bytes, column, None), Ok(COLUMNS.map(Vec::from)), "{text:?}");
            }
        }
    }
}

#[test]
fn a_doubtful_table_is_refused_with_its_line() {
    for (text, line, cause) in [
        ("t,h\n0,1\n2,1\n\n1,1", ":5", "not sorted: 1 follows 2"),
        ("0 1\n0 2", ":2", "not sorted"),
        ("t,h\n0,1,5\n1,2,5", ":2", "decimal commas"),
        ("0,0,1,5\n1,0,2,5", ":1", "decimal commas"),
        ("0,1\n1,2,5", ":2", "decimal commas"),
        ("0;1,500\n1;2,250", ":1", "`1,500`, the mark may be"),
        ("0;1\n1;2.250", ":2", "`2.250`, the mark may be"),
        ("0;1,5\n1;2.5", ":2", "`2.5`, which is no number"),
        ("t,h\n0,\n1,2\n2,3", ":2", "is empty"),
        ("t;h\n0;1\n1;#N/A\n2;3", ":3", "`#N/A`"),
        ("t,h\nn/a,1\n1,2\n2,3", ":2", "`n/a`"),
        ("about 0;1,5\n1;2\n2;3", ":1", "`about 0`"),
        ("t,h\n０,１\n1,2\n2,3", ":2", "`０`"),
        ("0,1\n1,NaN", ":2", "`NaN`"),
        ("0,1\n1,2\nTotal,3", ":3", "`Total`"),
        ("0 1 5\n1 6\n2 3 7", ":2", "has 2 values"),
        ("t,h\n0,1", ":2", "only one row"),
        ("2024-01-01 10:00,1.5\n2024-01-01 11:00,1.6", "\n", "not a date"),
        ("", "\n", "no line"),
        ("PK\u{3}\u{4}", "\n", "save it as CSV"),
    ] {
        let error = columns(text.as_bytes(), Column::Default, None).unwrap_err();
        assert!(
            error.contains(&format!("wave.csv{line}")) && error.contains(cause),
            "{text:?}: {error}"
        );
    }
    assert!(
        columns(CLEAN.as_bytes(), Column::Named("flo".into()), None)
            .unwrap_err()
            .contains("did you mean `flow`")
    );
    assert_eq!(columns(b"0;1,500\n1;2,250", Column::Default, Some(',')).unwrap()[1], [1.5, 2.25]);
    assert_eq!(
        columns(b"0;1,500\n1;2,250", Column::Default, Some('.')).unwrap()[1],
        [1500.0, 2250.0]
    );
}

proptest! {
    #![proptest_config(seeded(2000))]

    #[test]
    fn a_damaged_table_is_sorted_or_refused(damage in damage()) {
        match columns(&damage.apply(CLEAN.as_bytes()), Column::Default, None) {
            Ok([arguments, values]) => assert!(arguments.is_sorted_by(|a, b| a < b) && values.len() == arguments.len()),
            Err(error) => assert!(error.contains("wave.csv") && error.contains("help:")),
        }
    }
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn a_damaged_grid_is_read_or_refused(damage in damage(), is_tiff: bool) {
        let mut tiff = std::io::Cursor::new(Vec::new());
        let mut encoder = TiffEncoder::new(&mut tiff).unwrap().with_compression(Compression::Lzw);
        let mut image = encoder.new_image::<Gray32Float>(3, 2).unwrap();
        image.encoder().write_tag(Tag::ModelPixelScaleTag, &[2.0, 2.0, 0.0][..]).unwrap();
        image.encoder().write_tag(Tag::ModelTiepointTag, &[0.0, 0.0, 0.0, 10.0, 24.0, 0.0][..]).unwrap();
        image.write_data(&[1.0, 2.0, 3.0, 4.0, 5.0, 6.0]).unwrap();
        let ascii = b"ncols 3\nnrows 2\nxllcorner 10\nyllcorner 20\ncellsize 2\n1 2 3\n4 5 6\n";
        let whole = if is_tiff { tiff.get_ref() } else { &ascii[..] };
        let middle = |bytes: &[u8]| {
            let tiles = vec![super::grid::parse(bytes, "dem")?];
            let [min, max] = tiles[0].extent();
            let layer = Layer { name: String::new(), content: Content::Grids { tiles, no_data: None } };
            Ok::<_, crate::Error>(layer.eval(min.midpoint(max)))
        };
        prop_assert_eq!(middle(whole).unwrap(), 3.5);
        if let Err(error) = middle(&damage.apply(whole)) {
            prop_assert!(error.to_string().contains("--> dem") && error.to_string().contains("help:"), "{error}");
        }
    }
}
