//! A flight's windows and their event loop. The event thread only forwards events to the render thread.

mod controls;
mod pilot;
mod render_thread;
mod weather_keys;

use std::sync::Arc;
use std::sync::mpsc::{Sender, channel};
use std::thread::JoinHandle;

use winit::application::ApplicationHandler;
use winit::dpi::PhysicalSize;
use winit::event::WindowEvent;
use winit::event_loop::{ActiveEventLoop, EventLoop, EventLoopProxy};
use winit::monitor::MonitorHandle;
use winit::window::{Fullscreen, Window, WindowId};

use self::render_thread::RenderThread;
use crate::app::flight::{Flight, Plan};
use crate::app::workers;
use crate::{Engine, Error, Ground, Overlay, PresentMode, Result};

#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "Window")]
pub(crate) struct WindowOptions {
    /// Fill the screen
    #[arg(long, conflicts_with = "headless")]
    fullscreen: bool,

    /// Fill this monitor: a number from 1, or part of a name
    #[arg(long, value_name = "N|NAME", conflicts_with = "headless")]
    monitor: Option<String>,

    /// When a finished frame reaches the screen
    #[arg(long, value_enum, value_name = "MODE", default_value_t)]
    present_mode: PresentMode,
}

pub(crate) fn connect() -> Result<EventLoop<()>> {
    EventLoop::new().map_err(|_| {
        Error::graphics(
            "no display could be opened; set DISPLAY or WAYLAND_DISPLAY, or use --headless or `ridgeline render`",
        )
    })
}

/// Opens a window for each of the plan's screens, and flies until the flight ends. `options` has an entry for each
/// screen.
pub(crate) fn fly(display: EventLoop<()>, options: Vec<WindowOptions>, ground: Ground, plan: Plan) -> Result<()> {
    let waker = display.create_proxy();
    let mut app =
        App { options, pending: Some((ground, plan)), waker, running: None, has_lost_a_window: false, result: Ok(()) };
    let ran = display.run_app(&mut app);
    // A picture that was on its way to a destroyed window comes back as an error of the window system's.
    if !app.has_lost_a_window {
        ran.map_err(|cause| Error::graphics(format!("the window system failed: {cause}")))?;
    }
    app.result
}

fn find_monitor(events: &ActiveEventLoop, wanted: &str) -> Result<MonitorHandle> {
    let monitors: Vec<_> = events.available_monitors().collect();
    let names: Vec<_> = monitors.iter().map(|monitor| monitor.name().unwrap_or_default()).collect();
    let named = || names.iter().position(|name| name.to_lowercase().contains(&wanted.to_lowercase()));
    let index = wanted.parse::<usize>().map_or_else(|_| named(), |number| number.checked_sub(1));
    index.and_then(|index| monitors.get(index).cloned()).ok_or_else(|| {
        let choices: Vec<_> = (1..).zip(&names).map(|(number, name)| format!("{number} ({name})")).collect();
        Error::usage(format!("there is no monitor {wanted}; choose from {}", choices.join(", ")))
    })
}

struct App {
    options: Vec<WindowOptions>,
    /// The flight's ground and plan, held until the event loop lets the windows be opened.
    pending: Option<(Ground, Plan)>,
    /// Lets the render thread tell the event loop that the flight has ended.
    waker: EventLoopProxy<()>,
    running: Option<RunningFlight>,
    /// Whether a window has been destroyed from outside, as by a window manager.
    has_lost_a_window: bool,
    result: Result<()>,
}

struct RunningFlight {
    events: Sender<(WindowId, WindowEvent)>,
    thread: JoinHandle<Result<()>>,
    /// The windows are held here too, since some systems require the event thread to close them.
    windows: Vec<Arc<Window>>,
}

/// Wakes the event loop when the render thread ends, even by a panic.
struct WakeOnDrop(EventLoopProxy<()>);

impl Drop for WakeOnDrop {
    fn drop(&mut self) {
        let _ = self.0.send_event(());
    }
}

impl WindowOptions {
    pub fn fills_screen(&self) -> bool {
        self.fullscreen || self.monitor.is_some()
    }

    fn open(&self, events: &ActiveEventLoop, title: &str, size_px: [u32; 2]) -> Result<Arc<Window>> {
        let monitor = self.monitor.as_deref().map(|wanted| find_monitor(events, wanted)).transpose()?;
        let mut attributes = Window::default_attributes()
            .with_title(title)
            .with_inner_size(PhysicalSize::<u32>::from(size_px))
            .with_fullscreen(self.fullscreen.then_some(Fullscreen::Borderless(None)));
        if let Some(monitor) = monitor {
            // A simulator often runs no window manager to honour full screen, so the window is placed and sized here
            // too.
            attributes = attributes.with_position(monitor.position()).with_inner_size(monitor.size());
            attributes = attributes.with_fullscreen(Some(Fullscreen::Borderless(Some(monitor))));
        }
        events
            .create_window(attributes)
            .map(Arc::new)
            .map_err(|cause| Error::graphics(format!("cannot open a window: {cause}")))
    }
}

impl App {
    fn open(&self, events: &ActiveEventLoop, ground: Ground, mut plan: Plan) -> Result<RunningFlight> {
        let mut windows = Vec::new();
        for (options, screen) in self.options.iter().zip(&mut plan.screens) {
            let title =
                if windows.is_empty() { "Ridgeline".into() } else { format!("Ridgeline, channel {}", windows.len()) };
            let window = options.open(events, &title, screen.view.size())?;
            if options.fills_screen() && screen.view.size.is_none() {
                // The monitor's size is taken now and rounded down to even, since a video keeps its first size and
                // needs even sides.
                let size_px = window.current_monitor().map(|monitor| <[u32; 2]>::from(monitor.size()));
                screen.view.size = size_px.map(|size_px| size_px.map(|side| (side & !1).max(2)));
            }
            windows.push(window);
        }
        let mut engine = Engine::for_window(&ground, &plan.engine_options(), &windows[0])?;
        let mut viewports = plan.viewports(&ground)?;
        // The first view always has an overlay, since a key may show the HUD at any moment.
        viewports[0].overlay = Some(Overlay::default());
        let mut view_ids = Vec::new();
        for ((viewport, window), options) in viewports.into_iter().zip(&windows).zip(&self.options) {
            view_ids.push(engine.add_window_view(viewport, window, options.present_mode)?);
        }
        let render_thread = RenderThread::new(Flight::new(engine, &view_ids, plan)?, windows.clone());

        let (events, receiver) = channel();
        let waker = WakeOnDrop(self.waker.clone());
        let fly = move || {
            let _waker = waker;
            let _workers = workers::with_this_thread().build();
            render_thread.fly(&receiver)
        };
        let thread = std::thread::Builder::new().name("flight".into()).spawn(fly).map_err(Error::graphics)?;
        Ok(RunningFlight { events, thread, windows })
    }
}

impl ApplicationHandler for App {
    fn resumed(&mut self, events: &ActiveEventLoop) {
        match self.pending.take().map(|(ground, plan)| self.open(events, ground, plan)) {
            Some(Ok(running)) => self.running = Some(running),
            Some(Err(error)) => {
                self.result = Err(error);
                events.exit();
            }
            None => {}
        }
    }

    fn window_event(&mut self, _: &ActiveEventLoop, window: WindowId, event: WindowEvent) {
        self.has_lost_a_window |= event == WindowEvent::Destroyed;
        if let Some(running) = &self.running {
            let _ = running.events.send((window, event));
        }
    }

    fn user_event(&mut self, events: &ActiveEventLoop, (): ()) {
        events.exit();
    }

    /// Stops the render thread and waits for it, since the swapchains must be destroyed while the display is still
    /// connected.
    fn exiting(&mut self, _: &ActiveEventLoop) {
        if let Some(RunningFlight { events, thread, windows }) = self.running.take() {
            let _ = events.send((windows[0].id(), WindowEvent::CloseRequested));
            self.result = thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        }
    }
}
