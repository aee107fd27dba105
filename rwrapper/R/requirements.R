# What bcdm needs of Python on each system. tools/check_wheels.py in the repository checks that it can be had.

this_system <- function() {
  if (.Platform$OS.type == "windows") {
    "windows"
  } else if (Sys.info()[["sysname"]] == "Darwin") {
    if (R.version$arch == "x86_64") "intel mac" else "mac"
  } else {
    "linux"
  }
}

python_requirements <- function(system = this_system()) {
  switch(system,
    # Later versions crash beside the older Visual C++ runtime that R or RStudio may have loaded.
    windows = sub("^onnxruntime\\b.*", "onnxruntime==1.20.1", declared_requirements),
    "intel mac" = c(declared_requirements, intel_mac_requirements),
    declared_requirements
  )
}

# The newest for which those have wheels, on every version of the system.
newest_python <- function(system = this_system()) {
  if (system == "linux") 14 else 13
}
