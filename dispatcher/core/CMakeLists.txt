# The decisions that both the executive and a controller speak of. The path of decisions.h is public.
leeway_library(core COLD decision_names.cpp)
