//! A crate for scripts/check-crates that exports its functions by hand, and leans on much of the standard
//! library. The environment variable USES says on what.

use std::cell::RefCell;
use std::collections::{BinaryHeap, HashMap};
use std::sync::atomic::{AtomicI64, Ordering::Relaxed};
use std::sync::{Arc, Condvar, Mutex, OnceLock, RwLock};
use std::time::Instant;

#[derive(Default)]
pub struct Queue {
    uses: String,
    heap: RwLock<BinaryHeap<i64>>,
    is_busy: Mutex<bool>,
    is_free: Condvar,
    largest: AtomicI64,
    latest: Mutex<Option<Instant>>,
}

static SHARED: OnceLock<Arc<String>> = OnceLock::new();

thread_local! {
    static OWN: RefCell<Vec<(i32, Arc<String>)>> = const { RefCell::new(Vec::new()) };
}

impl Queue {
    fn with<R>(&self, thread: i32, work: impl FnOnce(&mut BinaryHeap<i64>) -> R) -> R {
        match &*self.uses {
            "locals" => OWN.with_borrow_mut(|own| {
                own.push((
                    thread,
                    SHARED.get_or_init(|| Arc::new("made".into())).clone(),
                ));
                assert!(own.iter().all(|it| it.0 == thread && *it.1 == "made"));
            }),
            // How many steps this takes depends on the map's random seed.
            "hash-map" => {
                let map: HashMap<_, _> = (0..4).map(|it| (it, ())).collect();
                (0..*map.keys().next().unwrap())
                    .for_each(|it| _ = self.largest.fetch_max(it, Relaxed));
            }
            "condvar" => {
                let is_busy = self.is_busy.lock().unwrap();
                *self.is_free.wait_while(is_busy, |it| *it).unwrap() = true;
                let result = work(&mut self.heap.try_write().unwrap());
                *self.is_busy.lock().unwrap() = false;
                self.is_free.notify_one();
                return result;
            }
            "clock" => {
                let (mut latest, now) = (self.latest.lock().unwrap(), Instant::now());
                assert!(latest.replace(now) <= Some(now));
            }
            "spawn" => std::thread::spawn(|| ()).join().unwrap(),
            "panic" => return work(&mut self.heap.try_write().expect("another thread is inside")),
            _ => _ = self.heap.read().unwrap().len(),
        }
        work(&mut self.heap.write().unwrap())
    }
}

#[unsafe(no_mangle)]
pub extern "C" fn depq_new(_threads: i32) -> Box<Queue> {
    let uses = std::env::var("USES").unwrap();
    Box::new(Queue {
        uses,
        ..Queue::default()
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn depq_insert(queue: &Queue, thread: i32, key: i64) {
    queue.with(thread, |heap| heap.push(key));
}

#[unsafe(no_mangle)]
pub extern "C" fn depq_extract_max(queue: &Queue, thread: i32, key: &mut i64) -> bool {
    queue
        .with(thread, BinaryHeap::pop)
        .map(|it| *key = it)
        .is_some()
}
