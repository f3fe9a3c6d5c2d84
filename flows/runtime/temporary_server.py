"""Prefect's temporary server, as a module for `child_process` to run. Its one argument is the port."""

import gc
import os
import sys

if __name__ == "__main__":
    # The command waits for this start, of which collecting garbage and listing Prefect's blocks would be a good part.
    gc.disable()
    os.environ.setdefault("PREFECT_SERVER_REGISTER_BLOCKS_ON_START", "false")
    import uvicorn
    from prefect.server.api.server import create_app

    app = create_app(ephemeral=True, final=True)
    gc.freeze()
    gc.set_threshold(100_000)
    gc.enable()
    uvicorn.run(app, host="127.0.0.1", port=int(sys.argv[1]), log_level="error")
