//! Outputs to the world: serial ports, GPIO lines, programs and OSC.

mod courier;
mod feed;
mod gpio_out;
mod message;
mod osc_out;
mod program_out;
mod serial_out;
mod timetable;

lazo_sdk::export_nodes!(serial_out::SerialOut, gpio_out::GpioOut, program_out::ProgramOut, osc_out::OscOut);
