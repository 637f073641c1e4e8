//! Height, line-of-sight and collision requests, answered on threads of their own.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use parking_lot::{Condvar, Mutex, MutexGuard};

use super::job::{QueryResult, SightQuery};
use crate::host::cigi::wire::packet::{QueryKind, Request};
use crate::scene::{EntityId, HitFinder, Scene};
use crate::{Error, ErrorKind, Result};

/// The limit on queued requests, beyond which a request is answered as invalid. It also limits periodic requests,
/// beyond which a request is answered only once.
const MAX_REQUESTS: usize = 4096;
/// The number of worker threads. One is woken in each frame, so a request that waits for the disk holds up the others
/// for a frame at most.
const THREADS: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Answer {
    pub request: Request,
    pub host_frame: u32,
    pub finding: QueryResult,
}

/// The queues of jobs and of answers that the frame shares with the worker threads.
#[derive(Default)]
struct WorkQueues {
    /// The jobs that wait for a worker, each with the host's frame number to echo in its response.
    jobs: VecDeque<(SightQuery, u32)>,
    answers: Vec<Answer>,
    closed: bool,
}

#[derive(Default)]
struct SharedQueue {
    desk: Mutex<WorkQueues>,
    work: Condvar,
}

#[derive(Default)]
pub(crate) struct Queries {
    shared: Arc<SharedQueue>,
    fresh: Vec<(Request, u32)>,
    finder: HitFinder,
    /// This frame's jobs, until they join the workers' queue. The vector is kept to reuse its allocation.
    jobs: Vec<(SightQuery, u32)>,
    /// The periodic requests by [`Request::key`], each with the number of frames until it is next due.
    periodic: BTreeMap<(bool, u16), (Request, u8)>,
}

impl Queries {
    pub fn start_threads(&self) -> Result<()> {
        for index in 0..THREADS {
            let shared = self.shared.clone();
            let thread = std::thread::Builder::new().name(format!("CIGI query {index}")).spawn(move || shared.serve());
            thread.map_err(|cause| Error::new(ErrorKind::Io, format!("cannot start a thread: {cause}")))?;
        }
        Ok(())
    }

    /// Queues a request for this frame. It replaces any periodic request with the same key.
    pub fn ask(&mut self, request: Request, host_frame: u32) {
        self.periodic.remove(&request.key());
        if request.period > 0 && self.periodic.len() < MAX_REQUESTS {
            self.periodic.insert(request.key(), (request, request.period));
        }
        self.fresh.push((request, host_frame));
    }

    pub fn reset(&mut self) {
        self.fresh.clear();
        self.periodic.clear();
        let mut desk = self.shared.desk.lock();
        desk.jobs.clear();
        desk.answers.clear();
    }

    /// Hands this frame's requests to the worker threads. Call this once the entities are in place. Hits on entities
    /// are found here, since the entities will have moved by the time that the terrain has loaded.
    pub fn dispatch(
        &mut self,
        scene: &Scene,
        ownship: EntityId,
        collisions: impl Iterator<Item = Request>,
        host_frame: u32,
    ) {
        let room = MAX_REQUESTS.saturating_sub(self.shared.desk.lock().jobs.len());
        // Periodic and collision requests may fill only half the queue, which leaves room for one-off requests.
        let room_to_repeat = room.saturating_sub(MAX_REQUESTS / 2);
        for (request, frames_left) in self.periodic.values_mut() {
            if *frames_left == 0 && self.fresh.len() < room_to_repeat {
                self.fresh.push((*request, host_frame));
                *frames_left = request.period;
            }
            *frames_left = frames_left.saturating_sub(1);
        }
        let collisions = collisions.take(room_to_repeat.saturating_sub(self.fresh.len()));
        self.fresh.extend(collisions.map(|request| (request, host_frame)));

        let mut fresh = self.fresh.drain(..);
        let job = |(request, host_frame)| (SightQuery::new(request, scene, ownship, &mut self.finder), host_frame);
        self.jobs.extend(fresh.by_ref().take(room).map(job));
        let mut desk = self.shared.desk.lock();
        desk.jobs.extend(self.jobs.drain(..));
        desk.answers.extend(fresh.map(|(request, host_frame)| Answer {
            request,
            host_frame,
            finding: QueryResult::Invalid,
        }));
        if !desk.jobs.is_empty() {
            drop(desk);
            self.shared.work.notify_one();
        }
    }

    /// Answers all queued requests on the calling thread.
    pub fn answer_now(&self) {
        self.shared.clear_desk(&mut self.shared.desk.lock());
    }

    /// Replaces the contents of `answers` with the answers that the workers have finished.
    pub fn collect(&self, answers: &mut Vec<Answer>) {
        answers.clear();
        std::mem::swap(answers, &mut self.shared.desk.lock().answers);
    }
}

impl Drop for Queries {
    // The threads are not joined, since a worker may be blocked on a download.
    fn drop(&mut self) {
        self.reset();
        self.shared.desk.lock().closed = true;
        self.shared.work.notify_all();
    }
}

impl SharedQueue {
    fn serve(&self) {
        let mut desk = self.desk.lock();
        while !desk.closed {
            if desk.jobs.is_empty() {
                self.work.wait(&mut desk);
            }
            self.clear_desk(&mut desk);
        }
    }

    fn clear_desk(&self, desk: &mut MutexGuard<'_, WorkQueues>) {
        while let Some((job, host_frame)) = desk.jobs.pop_front() {
            let finding = MutexGuard::unlocked(desk, || job.find()).unwrap_or(QueryResult::Invalid);
            let is_collision = matches!(job.request.question, QueryKind::Collision { .. });
            if !is_collision || matches!(finding, QueryResult::Sight { visible: false, .. }) {
                desk.answers.push(Answer { request: job.request, host_frame, finding });
            }
        }
    }
}
