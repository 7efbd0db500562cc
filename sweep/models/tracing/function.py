from typing import Any


def model_arguments(*given: Any) -> dict[str, Any]:
    raise NotImplementedError
