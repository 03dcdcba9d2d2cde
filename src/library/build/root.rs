//! The root of a Rust library. `depq-check cargo` compiles this; it is no module of this crate.

extern crate queue;

extern "C" {
    fn depq_hooks_panic(message: *const u8);
}

#[used]
#[link_section = ".init_array"]
static CATCH_PANICS: extern "C" fn() = catch_panics;

extern "C" fn catch_panics() {
    std::panic::set_hook(Box::new(|panic| {
        let payload = panic.payload();
        let text = payload.downcast_ref::<&str>().copied();
        let text = text.or(payload.downcast_ref::<String>().map(String::as_str));
        let place = panic.location().map(|it| format!(" (at {it})"));
        let (text, place) = (text.unwrap_or("no message"), place.unwrap_or_default());
        let message = format!("{text}{place}").replace('\0', "\\0") + "\0";
        // SAFETY: it takes a string that ends in a zero.
        unsafe { depq_hooks_panic(message.as_ptr()) };
    }));
}
