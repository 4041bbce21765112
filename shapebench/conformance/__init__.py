"""The one suite that every problem and solver must pass, ours and users' alike."""
