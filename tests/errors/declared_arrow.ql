type step = {apply : qbit -> qbit}
