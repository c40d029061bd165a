using System.Text.Json.Nodes;

namespace RbmFunctional.Tests;

/// <summary><c>rbm fit --save</c> and <c>rbm predict</c>.</summary>
public class SavedModelCommands
{
    /// <summary>A name, the data, the options of the fit and those of the predictions, each list parted by two spaces.</summary>
    private static readonly (string Name, string Data, string Fit, string Ask)[] Cases =
    [
        (
            "splines",
            "birthwt",
            "--formula  low ~ ns(age, 3) + poly(lwt, 2) * smoke + factor(ht)  --family  binomial",
            ""
        ),
        (
            "transformations",
            "airquality",
            "--formula  Ozone ~ bs(Temp, 4) + scale(log(Wind)) + cut(Day, 3) + I(Month > 6) + is.na(Solar.R)  --family  gamma  --link  log",
            "--band"
        ),
        (
            "own-link",
            "trees",
            "--formula  Volume ~ Girth  --link  mu^(1/3)  --inverse-link  eta^3  --small-sample  --level  0.9",
            ""
        ),
        (
            "offset",
            "insurance",
            "--formula  Claims ~ i(District, Age, ref = 2) + offset(log(Holders))  --family  poisson  --covariance  cr3",
            ""
        ),
        (
            "cr2",
            "longley",
            "--formula  Employed ~ GNP + Year + I(Year^2) + I(Year == 1950)  --covariance  cr2  --method  m",
            ""
        ),
        ("aliased", "warpbreaks", "--formula  breaks ~ wool * tension  --where  !(wool == 'B' & tension == 'H')", ""),
        ("separated", "endometrial", "--formula  HG ~ NV + PI + EH  --family  binomial  --method  firth", ""),
        (
            "ordinal",
            "wine",
            "--formula  rating ~ temp + contact  --family  ordinal  --cluster  judge  --covariance  cr2",
            ""
        ),
        ("multinomial", "housing", "--formula  Sat ~ Infl + Cont  --family  multinomial  --frequency  Freq", ""),
        (
            "zero-inflated",
            "articles",
            "--formula  art ~ fem + ment  --family  zero-inflated-negative-binomial  --zero  ment",
            ""
        ),
        ("tobit", "tobin", "--formula  durable ~ age  --family  tobit  --censor  0:", ""),
        (
            "weibull",
            "lung",
            "--formula  Surv(time, died) ~ age  --family  weibull  --dispersion  female",
            "--at  survival=100,365"
        ),
        (
            "lognormal",
            "lung",
            "--formula  Surv(time, died) ~ age + female  --family  lognormal",
            "--at  quantile=0.01,0.5,0.9"
        ),
        ("gev", "portpirie", "--formula  level ~ 1  --family  gev", "--at  return-level=100"),
        (
            "gee",
            "ohio",
            "--formula  resp ~ age + smoke  --family  binomial  --cluster  id  --correlation  exchangeable",
            ""
        ),
        ("survey", "schools", "--formula  api00 ~ ell + stype  --survey-weights  pw  --survey-strata  stype", ""),
        ("matched", "matched", "--formula  case ~ x + w  --family  conditional-logit  --strata  set", ""),
        ("instruments", "cigarettes", "--formula  packs ~ price  --instruments  tax", ""),
        (
            "fixed-effects",
            "fatalities",
            "--formula  rate ~ beertax | state + year  --where  state %in% c('al', 'az', 'ar', 'ca', 'co')",
            ""
        ),
        (
            "unit-trends",
            "fatalities",
            "--formula  rate ~ beertax | state[year]  --covariance  cr3  --where  state %in% c('al', 'az', 'ar', 'ca', 'co')",
            ""
        ),
        ("lags", "panel", "--formula  y ~ x + lag(y) | id  --family  binomial  --time  year  --lags  1", ""),
        (
            "cox",
            "veteran",
            "--formula  Surv(time, died) ~ trt + ns(karno, 2) + strata(celltype)  --family  cox",
            "--at  survival=0.5,30,90.5,2000"
        ),
        (
            "cox-quantiles",
            "kidney",
            "--formula  Surv(time, infected) ~ female  --family  cox  --cluster  id  --covariance  cr2",
            "--at  quantile=0.5"
        ),
        (
            "cox-entry",
            "heart",
            "--formula  Surv(start, stop, died) ~ age + transplant  --family  cox  --covariance  model",
            "--at  survival=100"
        ),
        (
            "random-slopes",
            "sleepstudy",
            "--formula  Reaction ~ Days + (1 + Days | Subject)  --where  Subject != 308",
            ""
        ),
        (
            "random-herds",
            "cbpp",
            "--formula  cbind(incidence, size - incidence) ~ factor(period) + (1 | herd)  --family  binomial  --where  herd > 2",
            "--band"
        ),
        ("meta-analysis", "trials", "--formula  effect ~ dose  --variances  variance", ""),
        (
            "written",
            "trees",
            "--objective  -(Volume - exp(a + b * scale(Girth)))^2  --start  a=3,b=0",
            "--mean  exp(a + b * scale(Girth))"
        ),
        (
            "written-effects",
            "fatalities",
            "--objective  -(rate - b * beertax - effects)^2  --start  b=0  --effects  year",
            "--mean  b * beertax + effects"
        ),
        ("ratio", "bigcity", "--ratio  x,u", "--mean  ratio * u"),
    ];

    public static TheoryData<string> Names => [.. Cases.Select(each => each.Name)];

    private static string[] Words(string options) => options.Split("  ", StringSplitOptions.RemoveEmptyEntries);

    private static JsonNode Json(params string[] args)
    {
        (int status, string output, string error) = Rbm([.. args, "--format", "json"]);
        Assert.True(status == 0, error);
        return JsonNode.Parse(output)!;
    }

    private static void SameRows(JsonNode expected, JsonNode actual, double tolerance)
    {
        (JsonArray want, JsonArray got) = (expected.AsArray(), actual.AsArray());
        Assert.Equal(want.Count, got.Count);
        Assert.Contains(want, row => row!["lower"] is not null);
        foreach ((JsonNode? wanted, JsonNode? found) in want.Zip(got))
        {
            Assert.Equal(wanted!.AsObject().Select(field => field.Key), found!.AsObject().Select(field => field.Key));
            foreach ((string key, JsonNode? value) in wanted.AsObject())
            {
                if (value?.GetValueKind() == System.Text.Json.JsonValueKind.Number)
                {
                    Close((double)value, (double?)found[key], tolerance);
                }
                else
                {
                    Assert.Equal(value?.ToJsonString(), found[key]?.ToJsonString());
                }
            }
        }
    }

    [Theory]
    [MemberData(nameof(Names))]
    public void ASavedModelPredictsAsItsFitDid(string name)
    {
        (_, string data, string fit, string ask) = Cases.Single(each => each.Name == name);
        (string file, string rows) = (Path.Join(NewFolder(), "model.json"), Example(data));
        JsonNode direct = Json(["fit", rows, .. Words(fit), .. Words(ask), "--predict", rows, "--save", file]);
        JsonNode later = Json(["predict", file, rows, .. Words(ask)]);
        SameRows(direct["predictions"]![0]!["rows"]!, later["predictions"]![0]!["rows"]!, 1e-9);
    }

    /// <summary>The files of the first format are never written again.</summary>
    [Theory]
    [MemberData(nameof(Names))]
    public void TheFirstFormatStillOpens(string name)
    {
        (_, string data, _, string ask) = Cases.Single(each => each.Name == name);
        string folder = Expected(Path.Join("format-1", "models"));
        JsonNode later = Json(["predict", Path.Join(folder, name + ".json"), Example(data), .. Words(ask)]);
        JsonNode stored = JsonNode.Parse(File.ReadAllText(Path.Join(folder, "predictions.json")))![name]!;
        JsonNode?[] rows =
        [
            .. stored["places"]!
                .AsArray()
                .Select(place => later["predictions"]![0]!["rows"]![(int)place!]!.DeepClone()),
        ];
        SameRows(stored["rows"]!, new JsonArray(rows), 1e-9);
    }

    [Fact]
    public void AWrittenLogisticModelPredictsAsTheFormulaDoes()
    {
        (string file, string rows) = (Path.Join(NewFolder(), "model.json"), Example("birthwt"));
        string[] written = Words(
            "--objective  low * (a + b * age) - softplus(a + b * age)  --start  a=0,b=0  --method  m"
        );
        Json(["fit", rows, .. written, "--mean", "plogis(a + b * age)", "--save", file]);
        JsonNode formula = Json([
            "fit",
            rows,
            .. Words("--formula  low ~ age  --family  binomial  --method  m  --level  0.8"),
            "--predict",
            rows,
        ]);
        SameRows(
            formula["predictions"]![0]!["rows"]!,
            Json("predict", file, rows, "--level", "0.8")["predictions"]![0]!["rows"]!,
            1e-6
        );
    }

    [Fact]
    public void ThePredictionsCanBeShownAgain()
    {
        (string file, string result) = (Path.Join(NewFolder(), "model.json"), Path.Join(NewFolder(), "result.json"));
        Json("fit", Example("trees"), "--formula", "Volume ~ Girth", "--save", file);
        Rbm("predict", file, Example("trees"), "--format", "json", "--output", result);
        Assert.Equal(Rbm("predict", file, Example("trees")).Output, Rbm("show", result).Output);
        Assert.Contains("a stored result, which rbm show opens", Rbm("predict", result, Example("trees")).Error);
    }

    [Theory]
    [InlineData("--objective  -(Volume - b * Girth)^2  --start  b=1", "", "--mean")]
    [InlineData("--objective  -(Volume - b * Girth)^2  --start  b=1", "--mean  b * scale(Girth)", "scale()")]
    [InlineData("--objective  -(Volume - b * Girth)^2  --start  b=1", "--mean  b * girth", "'Girth'")]
    [InlineData("--formula  Volume ~ Girth", "--mean  2 * Girth", "both a parameter and a column")]
    [InlineData("--formula  Volume ~ Girth", "--at  survival=3", "cannot predict 'survival'")]
    [InlineData("--formula  Volume ~ Girth", "--level  95", "confidence level")]
    public void WhatCannotBePredictedIsRefused(string fit, string ask, string mention)
    {
        string file = Path.Join(NewFolder(), "model.json");
        Json(["fit", Example("trees"), .. Words(fit), "--save", file]);
        (int status, string output, string error) = Rbm(["predict", file, Example("trees"), .. Words(ask)]);
        Assert.Equal((2, ""), (status, output));
        Assert.Contains(mention, error);
    }

    [Fact]
    public void AFitWithoutAnEstimateSavesNothing()
    {
        string file = Path.Join(NewFolder(), "model.json");
        (int status, _, string error) = Rbm([
            "fit",
            Example("endometrial"),
            .. Words("--formula  HG ~ NV  --family  binomial  --method  m"),
            "--save",
            file,
        ]);
        Assert.Equal((1, false), (status, File.Exists(file)));
        Assert.Contains("--save could not be done", error);
    }

    [Fact]
    public void NeitherTheDataNorTheModelIsOverwritten()
    {
        string copy = Path.Join(NewFolder(), "trees.csv");
        File.Copy(Example("trees"), copy);
        Assert.Contains("would overwrite", Rbm("fit", copy, "--formula", "Volume ~ Girth", "--save", copy).Error);
        Json("fit", copy, "--formula", "Volume ~ Girth", "--save", copy + ".json");
        Assert.Contains("would overwrite", Rbm("predict", copy + ".json", copy, "--output", copy + ".json").Error);
    }
}
