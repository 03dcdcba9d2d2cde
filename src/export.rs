//! The adapter through which `depq-check cargo` reaches a Rust queue.

/// Exports a queue's operations as the C functions that `depq-check cargo` looks for.
///
/// ```
/// use std::{collections::BinaryHeap, sync::Mutex};
///
/// depq_check::export! {
///     type Queue = Mutex<BinaryHeap<i64>>;
///     new = |_threads| Mutex::default();
///     insert = |queue, _thread, key| queue.lock().unwrap().push(key);
///     extract_max = |queue, _thread| queue.lock().unwrap().pop();
/// }
/// ```
///
/// The queue is `Send` and `Sync`. `new` comes first, and is told how many threads there will be. Each of
/// the others gets a reference to the queue, and an index below that number which no two calls that overlap
/// share. Leave out those that the queue lacks.
///
/// | Name | Takes | Returns |
/// | --- | --- | --- |
/// | `insert` | The queue, the thread and an `i64` | Anything, which is dropped |
/// | `extract_min`, `extract_max`, `peek_min`, `peek_max` | The queue and the thread | `Option<i64>` |
/// | `thread_start`, `thread_end` | The queue and the thread, before all operations or after them | Nothing |
#[macro_export]
macro_rules! export {
    (type Queue = $queue:ty; new = $new:expr; $($name:ident = $function:expr;)+) => {
        const _: () = {
            #[unsafe(no_mangle)]
            extern "C" fn depq_new(threads: i32) -> Box<$queue> {
                fn shared<Q: Send + Sync>(new: fn(usize) -> Q, threads: i32) -> Box<Q> {
                    Box::new(new(threads as usize))
                }
                shared($new, threads)
            }

            #[unsafe(no_mangle)]
            extern "C" fn depq_free(_: Box<$queue>) {}

            $($crate::__export_function!($name, $queue, $function);)+
        };
    };
}

#[doc(hidden)]
#[macro_export]
macro_rules! __export_function {
    (insert, $queue:ty, $function:expr) => {
        #[unsafe(no_mangle)]
        extern "C" fn depq_insert(queue: &$queue, thread: i32, key: i64) {
            fn call<'a, Q, R>(f: fn(&'a Q, usize, i64) -> R, queue: &'a Q, thread: i32, key: i64) {
                f(queue, thread as usize, key);
            }
            call($function, queue, thread, key);
        }
    };
    (extract_min, $($rest:tt)*) => { $crate::__export_function!(@finds depq_extract_min, $($rest)*); };
    (extract_max, $($rest:tt)*) => { $crate::__export_function!(@finds depq_extract_max, $($rest)*); };
    (peek_min, $($rest:tt)*) => { $crate::__export_function!(@finds depq_peek_min, $($rest)*); };
    (peek_max, $($rest:tt)*) => { $crate::__export_function!(@finds depq_peek_max, $($rest)*); };
    (thread_start, $($rest:tt)*) => { $crate::__export_function!(@tells depq_thread_start, $($rest)*); };
    (thread_end, $($rest:tt)*) => { $crate::__export_function!(@tells depq_thread_end, $($rest)*); };
    (@finds $symbol:ident, $queue:ty, $function:expr) => {
        #[unsafe(no_mangle)]
        extern "C" fn $symbol(queue: &$queue, thread: i32, key: &mut i64) -> bool {
            let find: fn(&$queue, usize) -> Option<i64> = $function;
            find(queue, thread as usize).map(|found| *key = found).is_some()
        }
    };
    (@tells $symbol:ident, $queue:ty, $function:expr) => {
        #[unsafe(no_mangle)]
        extern "C" fn $symbol(queue: &$queue, thread: i32) {
            let tell: fn(&$queue, usize) = $function;
            tell(queue, thread as usize);
        }
    };
    ($other:ident, $($rest:tt)*) => {
        compile_error!(concat!(
            "`", stringify!($other), "` is none of insert, extract_min, extract_max, peek_min, peek_max, ",
            "thread_start and thread_end"
        ));
    };
}
