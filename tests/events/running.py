import sweep


def first(model, **settings):
    return sweep.run(model, **settings).isel(start=0)
