use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Output};

use dualflux::{Backend, Case, ErrorKind, Options, Precision, Simulation};
use serde_json::Value;
use vtkio::Vtk;
use vtkio::model::{Attribute, DataSet, Piece, UnstructuredGridPiece};

pub const BOTH: [Backend; 2] = [Backend::Cpu, Backend::Gpu];

/// Applies overrides that are separated by semicolons.
pub fn with(case: Case, overrides: &str) -> Case {
    let assignments = overrides.split(';').filter(|assignment| !assignment.trim().is_empty());
    assignments.fold(case, |case, assignment| case.set(assignment).unwrap())
}

pub fn built_in(name: &str, overrides: &str) -> Case {
    with(Case::load(name).unwrap(), overrides)
}

/// One of `tests/cases`, each of which has led some solver to a wrong answer.
pub fn trap(name: &str, overrides: &str) -> Case {
    with(Case::load(trap_path(name)).unwrap(), overrides)
}

pub fn trap_path(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("tests/cases/{name}.toml"))
}

/// The largest speed in any cell.
pub fn top_speed(simulation: &mut Simulation) -> f64 {
    let speeds =
        simulation.fields().unwrap().velocity.into_iter().map(|[u, v, w]| u.hypot(v).hypot(w));
    speeds.fold(0.0, f64::max)
}

/// Checks that it has just one warning, with each of those phrases.
#[track_caller]
pub fn assert_warns(simulation: &Simulation, phrases: &[&str]) {
    let warnings = simulation.warnings();
    assert!(
        matches!(&warnings[..], [only] if phrases.iter().all(|phrase| only.contains(phrase))),
        "{warnings:?}"
    );
}

/// Air at rest between slip walls, until the overrides say otherwise.
pub fn air(overrides: &str) -> Case {
    let text = "model.equations = 'euler'\ninitial = { density = 1, pressure = 1 }\nboundary.default.type = 'slip'";
    with(Case::from_toml(text).unwrap(), overrides)
}

pub fn start(case: &Case, backend: Backend) -> Simulation {
    Simulation::new(case, &Options::default().backend(backend).precision(Precision::F64).threads(1))
        .unwrap()
}

pub fn solve(case: &Case, backend: Backend) -> Simulation {
    let mut simulation = start(case, backend);
    simulation.advance_to_end().unwrap();
    simulation
}

/// Takes local steps until they converge, as they must.
#[track_caller]
pub fn steady(case: &Case, backend: Backend) -> Simulation {
    let simulation = solve(case, backend);
    assert_eq!(simulation.warnings(), [""; 0]);
    assert!(simulation.residual().is_some());
    simulation
}

/// The message of a case that must be refused as bad input.
pub fn refusal(case: &Case, options: &Options) -> String {
    let error = Simulation::new(case, options).err().expect("the case was accepted");
    assert_eq!(error.kind(), ErrorKind::Input);
    error.to_string()
}

#[track_caller]
pub fn assert_refused(case: &Case, phrases: &[&str]) {
    let message = refusal(case, &Options::default().backend(Backend::Cpu));
    assert!(phrases.iter().all(|phrase| message.contains(phrase)), "{message}");
}

/// The latest value of a probe or a force.
pub fn last(simulation: &Simulation, column: &str) -> f64 {
    simulation.monitors()[column].last
}

pub fn l1(case: &Case, backend: Backend, field: &str) -> f64 {
    solve(case, backend).errors().unwrap()[field].l1
}

pub fn mesh_folder() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/meshes")
}

/// Panics if the program ends first.
pub fn wait_until(child: &mut Child, mut has_happened: impl FnMut() -> bool) {
    while !has_happened() {
        assert_eq!(child.try_wait().unwrap(), None, "the program has ended");
        std::thread::sleep(std::time::Duration::from_millis(2));
    }
}

/// An empty folder to run the program in.
pub struct Folder(tempfile::TempDir);

pub struct Outcome {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, text: &str) {
        std::fs::write(self.path(name), text).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    /// Every file in and below that folder, by its path from there.
    pub fn files(&self, name: &str) -> BTreeMap<String, Vec<u8>> {
        let mut files = BTreeMap::new();
        for entry in std::fs::read_dir(self.path(name)).unwrap() {
            let path = entry.unwrap().path();
            let own = path.file_name().unwrap().to_str().unwrap();
            if path.is_dir() {
                let inner = self.files(path.to_str().unwrap()).into_iter();
                files.extend(inner.map(|(name, bytes)| (format!("{own}/{name}"), bytes)));
            } else {
                files.insert(own.to_owned(), std::fs::read(&path).unwrap());
            }
        }
        files
    }

    pub fn summary(&self, out: &str) -> Value {
        serde_json::from_str(&self.read(&format!("{out}/summary.json"))).unwrap()
    }

    /// The cell arrays of a VTU file, as `vtkio` reads them.
    pub fn cell_data(&self, name: &str) -> BTreeMap<String, Vec<f64>> {
        self.piece(name).data.cell.into_iter().map(named_values).collect()
    }

    /// All its arrays: those of the cells, of the points, and of the mesh itself.
    #[cfg(feature = "mpi")]
    pub fn arrays(&self, name: &str) -> BTreeMap<String, Vec<f64>> {
        let piece = self.piece(name);
        let corners = piece.cells.cell_verts.into_legacy().1.into_iter().map(f64::from).collect();
        let types = piece.cells.types.iter().map(|&kind| f64::from(kind as u8)).collect();
        let mesh =
            [("points", piece.points.cast_into().unwrap()), ("corners", corners), ("types", types)];
        let fields = piece.data.cell.into_iter().chain(piece.data.point).map(named_values);
        fields.chain(mesh.map(|(name, values)| (name.to_owned(), values))).collect()
    }

    fn piece(&self, name: &str) -> UnstructuredGridPiece {
        let DataSet::UnstructuredGrid { pieces, .. } = Vtk::import(self.path(name)).unwrap().data
        else {
            panic!("not a grid")
        };
        let Piece::Inline(piece) = pieces.into_iter().next().unwrap() else { panic!("not inline") };
        *piece
    }

    /// The rows of a history, without its header.
    pub fn history(&self, name: &str) -> Vec<Vec<f64>> {
        let row = |line: &str| line.split(',').map(|value| value.parse().unwrap()).collect();
        self.read(name).lines().skip(1).map(row).collect()
    }

    /// One column of a CSV file.
    pub fn column(&self, name: &str, column: &str) -> Vec<f64> {
        let text = self.read(name);
        let header = text.lines().next().unwrap();
        let place = header
            .split(',')
            .position(|each| each == column)
            .unwrap_or_else(|| panic!("no {column} in {header}"));
        text.lines().skip(1).filter_map(|line| line.split(',').nth(place)?.parse().ok()).collect()
    }

    /// The arguments are separated by spaces.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_dualflux"));
        command.current_dir(self.0.path()).args(arguments.split_whitespace());
        command
    }

    pub fn run(&self, arguments: &str) -> Outcome {
        Outcome::of(&mut self.command(arguments))
    }

    /// The report of a command that must succeed.
    pub fn json(&self, arguments: &str) -> Value {
        serde_json::from_str(&self.run(&format!("{arguments} --json")).expect(0, &[]).stdout)
            .unwrap()
    }
}

fn named_values(attribute: Attribute) -> (String, Vec<f64>) {
    match attribute {
        Attribute::DataArray(array) => (array.name, array.data.cast_into().unwrap()),
        Attribute::Field { .. } => panic!("not an array"),
    }
}

impl From<Output> for Outcome {
    fn from(output: Output) -> Self {
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Self {
            status: output.status.code().unwrap(),
            stdout: text(output.stdout),
            stderr: text(output.stderr),
        }
    }
}

impl Outcome {
    pub fn of(command: &mut Command) -> Self {
        command.output().unwrap().into()
    }

    /// Checks the exit status, and that standard error has each phrase.
    #[track_caller]
    pub fn expect(self, status: i32, phrases: &[&str]) -> Self {
        assert_eq!(self.status, status, "{}{}", self.stdout, self.stderr);
        assert!(
            phrases.iter().all(|phrase| self.stderr.contains(phrase)),
            "{phrases:?} not in: {}",
            self.stderr
        );
        self
    }
}
