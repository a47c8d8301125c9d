"""A web server on loopback for the files under the folder that it is given, until its input ends.

Files steer it. `a.tif.503` holds how many requests for a.tif to refuse, `NO_RANGES` has it send
whole files, and `QUERY` holds the query that it demands. `get?id=a.tif` is a.tif.
"""

import re
import sys
import threading
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        path, _, query = self.path.partition("?")
        file = Path(sys.argv[1] + path)
        folder = Path(sys.argv[1], path.split("/")[1])
        if query.startswith("id="):
            file = file.with_name(query[3:])
        if (failures := Path(f"{file}.503")).exists() and (left := int(failures.read_text())):
            failures.write_text(str(left - 1))
            return self.send_error(503)
        if (folder / "QUERY").exists() and (folder / "QUERY").read_text() != query:
            return self.send_error(403)
        if not file.is_file():
            return self.send_error(404)
        data = file.read_bytes()
        part = re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers.get("Range", ""))
        if part and not (folder / "NO_RANGES").exists():
            start, stop = int(part[1]), min(int(part[2]) + 1, len(data))
            self.send_response(206)
            self.send_header("Content-Range", f"bytes {start}-{stop - 1}/{len(data)}")
            data = data[start:stop]
        else:
            self.send_response(200)
        self.send_header("Last-Modified", formatdate(file.stat().st_mtime, usegmt=True))
        self.send_header("Content-Length", str(len(data)))
        self.end_headers()
        return self.command == "GET" and self.wfile.write(data)

    do_HEAD = do_GET


if __name__ == "__main__":
    server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    print(server.server_port, flush=True)
    sys.stdin.read()
