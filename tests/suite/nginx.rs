//! A private nginx on loopback.

use std::net::{TcpListener, TcpStream};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::Duration;

pub struct Nginx {
    folder: PathBuf,
    port: u16,
    process: Option<Child>,
}

impl Nginx {
    /// Serves `folder`. `listen` follows the address in that directive, and `directives` go in the server block.
    pub fn serve(folder: &Path, listen: &str, directives: &str) -> Self {
        let port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
        let scratch = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map(|use_| format!("{use_}_temp_path tmp;"));
        let configuration = format!(
            "daemon off; master_process off; pid nginx.pid; error_log error.log; events {{}}
             http {{ {} log_format connections $connection; access_log access.log connections;
                     server {{ listen 127.0.0.1:{port} {listen}; root .; {directives} }} }}",
            scratch.concat()
        );
        std::fs::write(folder.join("nginx.conf"), configuration).unwrap();
        let mut server = Self { folder: folder.into(), port, process: None };
        server.start();
        server
    }

    pub fn url(&self, path: &str) -> String {
        format!("http://127.0.0.1:{}/{path}", self.port)
    }

    pub fn start(&mut self) {
        // Debian keeps it off an ordinary user's path.
        let program = Some("/usr/sbin/nginx").filter(|path| Path::new(path).exists()).unwrap_or("nginx");
        let mut command = Command::new(program);
        command.arg("-p").arg(&self.folder).args(["-c", "nginx.conf"]).stdin(Stdio::null());
        let process = self.process.insert(command.spawn().expect("nginx is missing; run vendor/setup"));
        while TcpStream::connect(("127.0.0.1", self.port)).is_err() {
            assert!(process.try_wait().unwrap().is_none(), "nginx did not start");
            std::thread::sleep(Duration::from_millis(10));
        }
    }

    pub fn stop(&mut self) {
        if let Some(mut process) = self.process.take() {
            process.kill().unwrap();
            process.wait().unwrap();
        }
    }

    /// The number of the connection that carried each request so far.
    pub fn connections(&self) -> Vec<String> {
        std::fs::read_to_string(self.folder.join("access.log")).unwrap().lines().map(Into::into).collect()
    }
}

impl Drop for Nginx {
    fn drop(&mut self) {
        self.stop();
    }
}
