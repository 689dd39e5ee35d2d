"""What is shown: layouts, flicker and image schedules, the PsychoPy window and its views."""
