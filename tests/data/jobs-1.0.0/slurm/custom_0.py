import cwroc

SCALE = 2


def doubled(x, antenna):
    return SCALE * cwroc.f_statistic(x, antenna)
