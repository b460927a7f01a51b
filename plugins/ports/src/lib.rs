//! Outputs to the world: serial ports, GPIO lines and programs.

mod courier;
mod feed;
mod gpio_out;
mod message;
mod program_out;
mod serial_out;
mod timetable;

lazo_sdk::export_nodes!(serial_out::SerialOut, gpio_out::GpioOut, program_out::ProgramOut);
