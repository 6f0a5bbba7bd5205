def report_files(summary, schedules, plant=None):
    return {}
