def assess() -> None:
    raise NotImplementedError
