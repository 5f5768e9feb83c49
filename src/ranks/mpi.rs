//! The wire, over MPI. No call blocks, so that the root can hear of a failure wherever it waits.

use std::io::Write;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use mpi::collective::SystemOperation;
use mpi::environment::Universe;
use mpi::request::{Request, Scope, scope};
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Source};
use mpi::{Tag, Threading};

use super::{ROOT, Ranks, Reduction, Wire};
use crate::error::{Error, Result};

const DATA: Tag = 0;
/// Its message is an exit status, and then a text.
const FAILURE: Tag = 1;
/// MPI counts in 31 bits.
const MAX_MESSAGE_BYTES: usize = 1 << 30;
/// A rank that has waited this long, as while the root reads a mesh, naps between its looks.
const PATIENCE: Duration = Duration::from_millis(500);
const NAP: Duration = Duration::from_micros(200);

/// Dropping the universe waits for all ranks, which a panic must not do. So it is leaked until `close`.
struct Mpi(Mutex<Option<Universe>>);

pub fn start() -> Result<Ranks> {
    let started = mpi::initialize_with_threading(Threading::Serialized);
    let Some((universe, Threading::Serialized | Threading::Multiple)) = started else {
        return Err(Error::failure("the MPI library cannot be called from threads")
            .cure("build dualflux with one that has MPI_THREAD_SERIALIZED"));
    };
    let world = universe.world();
    let node = world.split_shared(world.rank());
    Ok(Ranks {
        wire: Some(Box::leak(Box::new(Mpi(Mutex::new(Some(universe)))))),
        rank: world.rank() as usize,
        count: world.size() as usize,
        rank_on_node: node.rank() as usize,
        count_on_node: node.size() as usize,
    })
}

impl Mpi {
    fn wait<'a, D: ?Sized, S: Scope<'a>>(&self, mut request: Request<'a, D, S>) {
        let (world, started) = (SimpleCommunicator::world(), Instant::now());
        while let Err(pending) = request.test() {
            request = pending;
            if let Some(status) = world.any_process().immediate_probe_with_tag(FAILURE) {
                let sender = world.process_at_rank(status.source_rank());
                let (message, _) = sender.receive_vec_with_tag::<u8>(FAILURE);
                self.give_up(message[0], &String::from_utf8_lossy(&message[1..]));
            }
            if started.elapsed() > PATIENCE {
                std::thread::sleep(NAP)
            } else {
                std::thread::yield_now()
            }
        }
    }
}

impl Wire for Mpi {
    fn trade(
        &self,
        outgoing: &[(usize, &[u8])],
        incoming: Vec<(usize, &mut [u8])>,
        meanwhile: &mut dyn FnMut(),
    ) {
        let world = SimpleCommunicator::world();
        scope(|scope| {
            let mut requests = Vec::new();
            for (rank, bytes) in incoming {
                let sender = world.process_at_rank(rank as i32);
                let parts = bytes.chunks_mut(MAX_MESSAGE_BYTES);
                requests.extend(
                    parts.map(|part| sender.immediate_receive_into_with_tag(scope, part, DATA)),
                );
            }
            for &(rank, bytes) in outgoing {
                let receiver = world.process_at_rank(rank as i32);
                let parts = bytes.chunks(MAX_MESSAGE_BYTES);
                requests
                    .extend(parts.map(|part| receiver.immediate_send_with_tag(scope, part, DATA)));
            }
            meanwhile();
            requests.into_iter().for_each(|request| self.wait(request));
        });
    }

    fn reduce(&self, values: &mut [f64], reduction: Reduction) {
        let (world, own) = (SimpleCommunicator::world(), values.to_vec());
        let operation = match reduction {
            Reduction::Sum => SystemOperation::sum(),
            Reduction::Max => SystemOperation::max(),
        };
        scope(|scope| {
            self.wait(world.immediate_all_reduce_into(scope, &own[..], values, operation))
        });
    }

    fn transpose(&self, entries: &[u64]) -> Vec<u64> {
        let (world, mut received) = (SimpleCommunicator::world(), vec![0; entries.len()]);
        scope(|scope| {
            self.wait(world.immediate_all_to_all_into(scope, entries, &mut received[..]))
        });
        received
    }

    fn give_up(&self, status: u8, message: &str) -> ! {
        let world = SimpleCommunicator::world();
        if world.rank() as usize == ROOT {
            let _ = writeln!(std::io::stderr(), "{message}");
            world.abort(status.into());
        }
        let message = [&[status], message.as_bytes()].concat();
        world.process_at_rank(ROOT as i32).send_with_tag(&message[..], FAILURE);
        // The root must wait for this rank sooner or later, if only to part. Until then, it may
        // need what this rank has sent already, which moves only while MPI is called.
        loop {
            world.any_process().immediate_probe_with_tag(FAILURE);
            std::thread::sleep(NAP);
        }
    }

    fn close(&self) {
        drop(self.0.lock().map(|mut universe| universe.take()));
    }
}
