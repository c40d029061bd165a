namespace RbmFunctional.Cli;

/// <summary>A task, with the options that serve it and commands that show how.</summary>
internal sealed record Topic(string Name, string Title, string Options, string Introduction, params string[] Examples)
{
    /// <summary>In the order in which a user meets them. Every option is in exactly one.</summary>
    public static readonly Topic[] All =
    [
        new(
            "formulas",
            "A regression",
            "--formula --family --link --inverse-link --weights --frequency --variances --where",
            "Give the model as a formula in R's notation, and say what kind of response it has. Text columns become factors, and rows with a missing value are left out and counted.",
            """rbm fit birthwt.csv --formula "low ~ age + lwt + smoke" --family binomial""",
            """rbm fit trees.csv --formula "Volume ~ log(Girth) + poly(Height, 2)" --family gamma --link log"""
        ),
        new(
            "families",
            "What some families need",
            "--levels --zero --dispersion --censor --strata --ties",
            "Categories, extra zeros, censored values and matched sets each need one more thing said. A survival time is written Surv(time, event) on the left of the formula, or Surv(start, stop, event), and Cox regression takes strata() among the terms.",
            """rbm fit veteran.csv --formula "Surv(time, died) ~ trt + strata(celltype)" --family cox --exponentiate""",
            """rbm fit housing.csv --formula "Sat ~ Infl" --family ordinal --levels Low,Medium,High --frequency Freq""",
            """rbm fit tobin.csv --formula "durable ~ age" --family tobit --censor 0:"""
        ),
        new(
            "methods",
            "How the bias is reduced",
            "--method --compare --subset --bound --ridge --jeffreys --penalty --tolerance --max-iterations --threads",
            "The default method suits most models. --method m gives the ordinary estimate, and --compare shows how much the choice matters.",
            """rbm fit endometrial.csv --formula "HG ~ NV + PI + EH" --family binomial --method firth""",
            """rbm fit birthwt.csv --formula "low ~ age + smoke" --family binomial --compare"""
        ),
        new(
            "dependence",
            "Clusters, time and space",
            "--cluster --correlation --time --window --overlapping --hac --blocks",
            "Say which rows are not independent. Both the bias reduction and the standard errors then allow for it.",
            """rbm fit ohio.csv --formula "resp ~ age + smoke" --family binomial --cluster id --correlation exchangeable"""
        ),
        new(
            "surveys",
            "Survey designs",
            "--survey-weights --survey-strata --population-size --centre-lonely-units",
            "Give the sampling weights and the strata, and name the primary units with --cluster; without it the rows are the units. For a subpopulation use --where, which keeps the whole design.",
            """rbm fit nhanes.csv --formula "high ~ female + older" --family binomial --survey-weights weight --survey-strata stratum --cluster psu""",
            """rbm fit schools.csv --formula "api00 ~ ell" --survey-weights pw --survey-strata stype --population-size fpc --where "meals > 50" --method m"""
        ),
        new(
            "panels",
            "Fixed effects",
            "--unit --lags --exact-effects --effects --show-effects",
            "Put the keys of the effects after a bar in the formula. There may be hundreds of thousands, and the bias that they cause is removed by default. Covariances, tests and instruments work as they do with dummies.",
            """rbm fit panel.csv --formula "y ~ x | id" --family binomial --compare""",
            """rbm fit laws.csv --formula "y ~ law | state + year" --cluster state --covariance cr2"""
        ),
        new(
            "intervals",
            "Intervals and tests",
            "--covariance --small-sample --level --exponentiate --interval --simultaneous --band --test --test-terms --test-by --replicates --derive --profile --slice",
            "The default intervals are too short with few rows or clusters, and a warning says when. --covariance cr2 corrects them.",
            """rbm fit trees.csv --formula "Volume ~ Girth + Height" --test "Girth, Height" --covariance cr2""",
            """rbm fit birthwt.csv --formula "low ~ age + smoke" --derive "or=exp(smoke)" --family binomial"""
        ),
        new(
            "effects",
            "Average and treatment effects",
            "--marginal --grid --treatment --propensity --estimator --population --scale --by",
            "Report a change in the average response, such as a risk difference, in place of a coefficient.",
            """rbm fit birthwt.csv --formula "low ~ age + smoke" --family binomial --marginal age,smoke""",
            """rbm fit birthwt.csv --formula "low ~ age + smoke" --family binomial --treatment smoke --propensity age"""
        ),
        new(
            "predictions",
            "Predictions, saved models and residuals",
            "--predict --at --mean --save --diagnostics",
            "Predict for the rows of another file, now or from a saved model, or see how well each row is fitted and how far it moves the estimates.",
            """rbm fit trees.csv --formula "Volume ~ Girth" --predict trees.csv --format csv""",
            """rbm fit trees.csv --formula "Volume ~ Girth" --save volume.json""",
            """rbm predict volume.json trees.csv --format csv"""
        ),
        new(
            "resampling",
            "Bootstrap and jackknife",
            "--bootstrap --resample --seed --jackknife",
            "Refit the model on other samples, as a check on its bias and its standard errors. One seed always gives one result.",
            """rbm fit bigcity.csv --ratio x,u --bootstrap 1000 --seed 1"""
        ),
        new(
            "scans",
            "Many fits",
            "--split --each --folder --shard --merge",
            "Fit one model in each subgroup, or for each of many columns, and get one table with p-values adjusted for the false discovery rate. A fit that fails is listed with its reason, and the exit status is then 1. With --folder, the processes of mpirun or Slurm share the fits.",
            """rbm fit variants.csv --formula "case ~ each + age" --each "snp*" --family binomial --method firth --covariance model""",
            """rbm fit birthwt.csv --formula "low ~ lwt" --family binomial --split smoke --format csv"""
        ),
        new(
            "written",
            "A model that you write",
            "--objective --equation --start --likelihood",
            "Write what one row contributes, in the names of columns and parameters. The derivatives are found for you.",
            """rbm fit bigcity.csv --equation "x - ratio * u" --start ratio=1"""
        ),
        new(
            "other-models",
            "Instruments, ratios, series and spatial models",
            "--instruments --ratio --autoregression --order --no-intercept --edges --sites --cutoff --ranks",
            "These models are asked for by an option of their own.",
            """rbm fit lh.csv --autoregression y --order 2"""
        ),
        new(
            "selection",
            "Choosing terms",
            "--criterion",
            "rbm select fits every subset of a formula's terms, and ranks them.",
            """rbm select birthwt.csv --formula "low ~ age + lwt + smoke * ht" --family binomial"""
        ),
        new(
            "files",
            "Reading the data",
            "--sheet --delimiter --decimal --encoding --skip --header-rows --summary-rows --missing",
            "CSV, Excel, Stata, SPSS, SAS transport and Parquet files are recognised by their content, gzipped or not. These options are for what cannot be detected.",
            """rbm fit trees.csv --formula "Volume ~ Girth" --missing -99"""
        ),
        new(
            "output",
            "Writing the result",
            "--format --output",
            "Store a result as JSON, and rbm show gives it in any other format, or puts several fits in one table.",
            """rbm fit trees.csv --formula "Volume ~ Girth" --format json --output girth.json""",
            """rbm show girth.json --format html --output report.html""",
            """rbm fit trees.csv --formula "Volume ~ Girth + Height" --format json --output both.json""",
            """rbm show girth.json both.json --format latex"""
        ),
    ];

    public string[] Flags => Options.Split(' ');
}
