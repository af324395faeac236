# Reads the recorded outcomes and then the corrected results. Prints both, and fails on any problem.

function rest(fields,    text) {
  text = $0
  while (fields--) sub(/^[ \t]*[^ \t]+[ \t]*/, "", text)
  return text
}

function problem(text) { problems = problems "FAILED " text "\n"; count++ }

function should_have_run(key,    scope) {
  for (scope in whole) if (index(key "/", scope) == 1) return 1
  return 0
}

FILENAME == ARGV[1] {
  key = $2 " " $3
  if ($1 == "whole") whole[key "/"]
  else if ($1 == "broken") problem(key ": " rest(3))
  else if ($1 == "failed") { failed[key] = rest(3); order[++failures] = key }
  else if ($1 == "ok") { passed[key]; passes++ }
  else if ($1 == "ignored") { ignored[key]; ignores++ }
  next
}

/^[ \t]*(#|$)/ { next }

{
  key = $1 " " $2
  corrections = corrections "  " $1 ": " rest(2) ($2 == "-" ? "" : " (" $2 ")") "\n"
  if (NF < 3 || !index(releases, " " $1 " "))
    problem("corrected.txt:" FNR ": expected a release, a test or -, and a sentence")
  else if ($2 == "-" || key in ignored) next
  else if (key in failed) excused[key]
  else if (key in passed) problem(key ": stale in corrected.txt, as it passes")
  else if (should_have_run(key)) problem(key ": stale in corrected.txt, as no such test ran")
}

END {
  for (i = 1; i <= failures; i++) {
    if (order[i] in excused) excuses++
    else problem(order[i] ": " failed[order[i]])
  }
  if (!passes && !failures) problem("no test ran")
  printf "Corrected on purpose:%s", (corrections == "" ? " nothing\n" : "\n" corrections)
  printf "%s", problems
  printf "%d passed, %d corrected, %d ignored, %d failed\n", passes, excuses, ignores, count
  exit (count > 0)
}
