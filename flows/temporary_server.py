"""Prefect's temporary server, as a module that `tether` can run. Its one argument is the port."""

import sys

import uvicorn
from prefect.server.api.server import create_app

if __name__ == "__main__":
    uvicorn.run(create_app(ephemeral=True, final=True), host="127.0.0.1", port=int(sys.argv[1]), log_level="error")
