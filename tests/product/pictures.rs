//! The pictures, the animation and the report, and what users' names do in them.

use quick_xml::events::Event;

use crate::support::*;

/// The width, and the colour of each pixel.
fn picture(folder: &Folder, name: &str) -> (usize, Vec<[u8; 3]>) {
    let bytes = std::fs::read(folder.path(name)).unwrap();
    let mut reader = png::Decoder::new(std::io::Cursor::new(bytes)).read_info().unwrap();
    let mut pixels = vec![0; reader.output_buffer_size().unwrap()];
    let width = reader.next_frame(&mut pixels).unwrap().width as usize;
    (width, pixels.as_chunks().0.to_vec())
}

/// Where the pixels are that have the top colour of viridis, and those that have the bottom one.
fn extremes((width, pixels): &(usize, Vec<[u8; 3]>)) -> [Vec<[usize; 2]>; 2] {
    [1.0, 0.0].map(|end| {
        let colour = colorous::VIRIDIS.eval_continuous(end).into_array();
        (0..pixels.len())
            .filter(|&index| pixels[index] == colour)
            .map(|index| [index % width, index / width])
            .collect()
    })
}

#[test]
fn a_map_shows_the_field_the_right_way_round() {
    let folder = Folder::new();
    folder.json("run quadrants --out here --set mesh.box.cells=[8,8] --set time.steps=0 --set initial.density=1+(x>0.5)*(y>0.5)");
    let [dense, thin] = extremes(&picture(&folder, "here/density.png"));
    let mean = |pixels: &[[usize; 2]], axis: usize| {
        pixels.iter().map(|pixel| pixel[axis]).sum::<usize>() / pixels.len()
    };
    approx::assert_relative_eq!(thin.len() as f64 / dense.len() as f64, 3.0, max_relative = 0.02);
    assert!(mean(&dense, 0) > mean(&thin, 0) + 100 && mean(&dense, 1) + 100 < mean(&thin, 1));
}

#[test]
fn slices_cut_every_kind_of_solid_without_gaps() {
    let folder = Folder::new();
    let grid =
        crate::mixed_grid::MixedGrid { cells: vec![4, 4, 4], cuts: 0.5, stars: 0.5, seed: 1 };
    folder.write("mixed.msh", &grid.to_gmsh(0.0));
    let counts = ["mesh.file=mixed.msh", "mesh.box.cells=[4,4,4]"].map(|mesh| {
        folder.json(&format!("run blast3d --out here --force --set {mesh} --set time.steps=0 --set initial.density=1+(x>0.75)"));
        extremes(&picture(&folder, "here/density.png")).map(|pixels| pixels.len())
    });
    assert_eq!(counts[0], counts[1]);
    // A quarter of two of the three slices.
    approx::assert_relative_eq!(
        counts[0][1] as f64 / counts[0][0] as f64,
        5.0,
        max_relative = 0.02
    );
}

#[test]
fn a_view_and_a_close_up_show_only_their_part() {
    let folder = Folder::new();
    let share = |name: &str| {
        let [high, low] = extremes(&picture(&folder, name)).map(|pixels| pixels.len() as f64);
        high / (high + low)
    };
    folder.json(
        "run quadrants --out here --set mesh.box.cells=[40,40] --set time.steps=0 \
         --set mesh.remove=max(abs(x-0.5),abs(y-0.5))<0.05 --set initial.pressure=1+(x>0.55) \
         --set force=[{name='block',boundary='obstacle'}] --set output.view={min=[0.4,0.6],max=[0.6,0.8]}",
    );
    approx::assert_relative_eq!(share("here/pressure.png"), 0.25, max_relative = 0.03);
    assert!(share("here/close-up-block.png") > 0.05);
    assert!(folder.read("here/report.html").contains("Bodies"));
}

#[test]
fn a_solid_body_is_coloured_by_its_pressure() {
    let folder = Folder::new();
    // Only the cells above the block have another pressure, and no slice meets them.
    let [plain, marked] = ["1", "1+(z>0.7)*(z<0.8)*(x>0.6)*(y>0.6)"].map(|pressure| {
        folder.json(&format!(
            "run blast3d --out here --force --set mesh.box.cells=[10,10,10] --set time.steps=0 \
             --set mesh.remove=max(max(abs(x-0.5),abs(y-0.5)),abs(z-0.5))<0.2 \
             --set initial.pressure={pressure} --set surface=[{{name='block',boundary='obstacle'}}]"
        ));
        extremes(&picture(&folder, "here/close-up-block.png"))[0].len()
    });
    assert!(marked > plain + 3000, "{plain} and {marked}");
}

#[test]
fn a_curve_has_the_exact_solution_if_the_case_gives_it() {
    let folder = Folder::new();
    let black = ["", "--set exact={}"].map(|options| {
        folder.json(&format!("run sod --out here --force --set mesh.box.cells=[20] {options}"));
        picture(&folder, "here/velocity.png")
            .1
            .iter()
            .filter(|pixel| pixel.iter().all(|&part| part < 140))
            .count()
    });
    assert!(black[0] > black[1] + 500, "{black:?}");
}

#[test]
fn an_animation_has_the_frames_from_before_a_restart() {
    let folder = Folder::new();
    let command = "run quadrants --out here --restart --set mesh.box.cells=[12,12] --set output.animation=mach";
    folder.json(&format!("{command} --set time.end=0.2"));
    folder.json(&format!("{command} --set time.end=0.4"));
    let file = std::fs::File::open(folder.path("here/animation.gif")).unwrap();
    let frames: Vec<_> =
        gif::Decoder::new(file).unwrap().into_iter().map(|frame| frame.unwrap().buffer).collect();
    assert_eq!(frames.len(), 5);
    assert!(frames.windows(2).all(|pair| pair[0] != pair[1]));
    assert!(folder.read("here/report.html").contains("data:image/gif"));
}

#[test]
fn the_report_is_one_file_in_which_users_text_stays_text() {
    let folder = Folder::new();
    let case = folder.run("cases sod").stdout.replace("outflow", "slip").replace(
        "[boundary.default]",
        "[boundary.'</pre><script>alert(1)</script>']\nwhere = 'x < 0.1'\n[boundary.default]",
    );
    folder.write("a&b'.toml", &case);
    let summary = folder.json("run a&b'.toml --out here");
    assert_eq!(summary["conservation"]["mass"]["is_conserved"], true);
    assert!(summary["conservation"]["total_energy"]["relative_change"].as_f64().unwrap() < 1e-13);

    let page = folder.read("here/report.html");
    let (mut reader, mut text, mut images) = (quick_xml::Reader::from_str(&page), String::new(), 0);
    loop {
        match reader.read_event().unwrap() {
            Event::Start(element) | Event::Empty(element) => {
                assert!(![&b"script"[..], b"link", b"a"].contains(&element.name().0));
                if let Some(source) = element.try_get_attribute("src").unwrap() {
                    assert!(source.value.starts_with(b"data:image/png;base64,"));
                    images += 1;
                }
            }
            Event::Text(words) => text += &words.unescape().unwrap(),
            Event::Eof => break,
            _ => {}
        }
    }
    assert_eq!(images, 4);
    for phrase in [
        "a&b'",
        "<script>alert(1)</script>",
        "This is the conservation error",
        "Per cell and stage",
        &folder.read("here/case.toml"),
    ] {
        assert!(text.contains(phrase), "{phrase}");
    }
}

#[test]
fn names_cannot_become_paths_columns_or_formulas() {
    let folder = Folder::new();
    for name in [
        "../up",
        "/root",
        "a\\b",
        "a,b",
        "=1+1",
        "-A1",
        "@x",
        "History",
        "NUL",
        "com1",
        "",
        &"x".repeat(300),
    ] {
        let command = format!("run sod --set surface=[{{name='{name}',boundary='xmin'}}]");
        folder.run(&command).expect(2, &["a surface cannot be called"]);
    }
    let twice =
        "--set surface=[{name='a',boundary='xmin'}] --set line=[{name='A',from=[0],to=[1]}]";
    folder.run(&format!("run sod {twice}")).expect(2, &["cannot be called `a`"]);

    folder.write("...toml", &folder.run("cases sod").stdout);
    folder.json("run ...toml --set output.pictures=false");
    assert!(folder.files("").keys().all(|name| name == "...toml" || name.starts_with("out/case/")));
}
