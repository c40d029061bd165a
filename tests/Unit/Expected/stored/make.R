# Writes one made-up survey in each format with haven. Run it in this folder.
library(haven)

survey <- data.frame(
  id = 1:8,
  income = c(1.5, -2.25, 1e10, 0.1, NA, 3, 1 / 3, 0),
  smoker = labelled(c(0, 1, 1, 0, 1, 0, NA, 1), c("never smoked" = 0, "a smoker" = 1)),
  health = labelled(c(3, 1, 2, 2, 1, 3, 1, 2), c(poor = 1, fair = 2, good = 3, unused = 4)),
  agrees = labelled(c(1, 2, 2, 1, 1, 1, 2, 1), c(Yes = 1, No = 2)),
  age = labelled(c(30, 41, 99, 25, 62, 47, 38, 55), c(refused = 99)),
  town = c("Zürich", "Malmö", "", "Zürich", "Oslo", "Oslo", "Malmö", "Oslo"),
  seen = as.Date(c("2020-02-29", "1959-12-31", NA, "1970-01-01", "2024-12-01", "1999-01-02", "2000-03-04", "2001-05-06")),
  moment = as.POSIXct("2020-02-29 13:14:15", tz = "UTC") + 0:7,
  essay = c(strrep("0123456789", 240), rep("short", 6), "")
)

for (version in c(10, 12, 13, 14, 15)) {
  stata <- survey
  stata$income[5] <- tagged_na("c")
  stata$essay[1] <- substr(stata$essay[1], 1, if (version < 13) 200 else 2400)
  write_dta(stata, sprintf("stata-%d.dta", version), version = version)
}

spss <- survey
spss$income <- labelled_spss(replace(spss$income, 5, -95), na_range = c(-99, -90))
spss$smoker <- labelled_spss(replace(unclass(spss$smoker), 7, 9), c(attr(spss$smoker, "labels"), unknown = 9), na_values = 9)
spss$arm_with_a_long_name <- labelled_spss(c("b", "a", "a", "x", "b", "b", "a", "a"), c(placebo = "a", drug = "b"), na_values = "x")
spss$site <- labelled(rep(c("site-number-2", "site-number-1"), 4), c(West = "site-number-1", East = "site-number-2"))
spss$essay[1] <- substr(spss$essay[1], 1, 600)
write_sav(spss, "plain.sav", compress = "none")
write_sav(spss, "bytecode.sav", compress = "byte")
write_sav(spss, "zlib.zsav", compress = "zsav")

sas <- zap_labels(survey)
sas$income[5] <- tagged_na("C")
sas$essay[1] <- substr(sas$essay[1], 1, 200)
write_xpt(sas, "sas-5.xpt", version = 5, name = "survey")
sas$a_name_of_more_than_eight <- structure(8:1, label = strrep("a long label ", 5))
write_xpt(sas, "sas-8.xpt", version = 8, name = "survey")

write_sas(survey[1:2], "survey.sas7bdat")
saveRDS(survey[1:2], "survey.rds")
saveRDS(survey[1:2], "xz.rds", compress = "xz")

# Narrow types and Latin-1 text, as older programs write them.
old <- data.frame(small = c(-3L, 100L, NA), town = iconv(c("Zürich", "Malmö", "Oslo"), "UTF-8", "latin1"))
readstata13::save.dta13(cbind(old, middle = c(-300L, NA, 32740L)), "narrow.dta", version = 117, compress = TRUE)

# Formats 108 and 110, in which the highest whole numbers are not yet missing values.
early <- data.frame(
  count = c(1L, NA, 2147483640L), flag = c(TRUE, NA, FALSE), x = c(0.1, NA, -3),
  town = c("Oslo", "Bergen", "Oslo"), health = factor(c("poor", "good", "good"), c("poor", "good"))
)
foreign::write.dta(early, "stata-6.dta", version = 6)
foreign::write.dta(early, "stata-7.dta", version = 7)

# Codes that stand for labels, in a panel of four people.
coded <- data.frame(
  id = rep(1:4, each = 4), wave = 1:4, time = c(3, 1, 4, 1, 5, 9, 2, 6, 5, 3, 5, 8, 9, 7, 9, 3),
  smokes = labelled(c(1, 2, 2, 1, 2, 2, 1, 2, 1, 1, 2, 1, 2, 1, 2, 2), c(Yes = 1, No = 2)),
  votes = labelled(rep(c(1, 2, 9, 1), 4), c(Yes = 1, No = 2, Refused = 9)),
  status = labelled(rep(c(1, 2, 1, 1), 4), c(Dead = 1, Alive = 2)),
  lives = labelled(rep(c(0, 1, 0, 0), 4), c(Dead = 0, Alive = 1)),
  died = labelled(rep(c(1, 0, 1, 1), 4), c(Alive = 0, Dead = 1)),
  agrees = labelled(rep(c(0, 1), 8), c(Yes = 0, No = 1)),
  visits = labelled(rep(c(1, 2, 99, 1), each = 4), c(Unknown = 99))
)
write_dta(coded, "coded.dta", version = 12)
