namespace RbmFunctional.Cli;

/// <summary>From options to a model.</summary>
internal sealed class ModelOptions(Flags flags, Files files)
{
    public const string Regression = """
        --formula TEXT: R's notation, as in "y ~ a * b + factor(c) + I(x^2) + offset(log(t))". Fixed effects follow a bar: "y ~ x | id + year". Random effects stand in parentheses: "y ~ x + (1 + t | id)".
        --family NAME: gaussian (default), binomial, poisson, gamma, inverse-gaussian, negative-binomial, beta, quasi-poisson, quasi-binomial, multinomial, ordinal, zero-inflated-poisson, zero-inflated-negative-binomial, cox, weibull, lognormal, loglogistic, tobit, conditional-logit, gev, autologistic or max-stable.
        --link NAME: logit, probit, cloglog, cauchit, log, identity, inverse, inverse-square or sqrt; or an expression in mu, with --inverse-link.
        --inverse-link EXPR: The mean as an expression in eta, for a link of your own.
        --levels NAME,...: The categories of a multinomial or ordinal response, in order.
        --zero TERMS: The terms for the chance of an extra zero.
        --dispersion TERMS: The terms for the logarithm of the family's dispersion, precision or scale.
        --censor LOW:HIGH: Tobit's limits, each a number or an expression such as log(25); either side may be empty.
        --strata COLUMN: The matched sets of a conditional logit.
        --ties NAME: For cox, the rule for events at the same time: efron (default) or breslow.
        --method NAME: m, explicit, implicit, finite, firth, cox-snell or reml. Default: finite where it exists, else implicit; with fixed effects, cox-snell or else explicit; with random effects, reml or else explicit.
        --weights COLUMN: Prior weights. Like any COLUMN that has a role, it may be an expression, as in 1/v.
        --variances COLUMN: Known sampling variances, for a random-effects meta-analysis.
        --frequency COLUMN: Counts of identical rows.
        --cluster A[,B]: The column, or two, whose equal values mark rows that covary. Like any key it may be a combination, as in state^year.
        --where EXPR: Use only the rows that meet this condition, as in "age >= 18 & sex == 'f' & !is.na(income)".
        --survey-weights COLUMN: A survey's sampling weights, on any scale.
        --survey-strata COLUMN: A survey's strata. --cluster names the primary units within them.
        --population-size COLUMN: The number of primary units in each stratum's population, or the sampling fraction.
        --centre-lonely-units: Centre a stratum that has one primary unit at the overall mean, in place of an error.
        --time COLUMN: Times as whole numbers or dates, for ar1, lag() and fixed effects; they may have gaps.
        --unit COLUMN: For survival times, the subject. Otherwise the unit within which lag() looks back; by default the set of effects within which the times are distinct.
        --lags L: With fixed effects and --time: the regressors hold responses of up to L periods earlier.
        --exact-effects: Correct without random probes, for up to 10,000 fixed effects outside the largest set.
        --window ROWS: Consecutive rows covary within windows of this length; 'auto' is about the root of their number.
        --overlapping: Let the windows overlap.
        --hac LAGS: Newey-West weights over this many lags.
        --blocks X,Y,SIDE: Rows covary within squares of this side on two coordinate columns.
        """;

    public const string Others = """
        --objective EXPR: One row's contribution to an objective to maximise.
        --equation EXPR...: One row's contribution to an estimating equation; repeat for each. More equations than parameters give iterated GMM. With --formula they are stacked under the regression of y, and may name y.mean, y.predictor and a coefficient as y.x.
        --start NAME=VALUE,...: Starting values. For a written model they also name its parameters, in order.
        --effects KEYS: Fixed effects for a written model, as in "id + year". It calls their sum effects; the last equation is theirs.
        --likelihood: Declare that the objective is a full log-likelihood.
        --correlation NAME: GEE within --cluster: exchangeable or ar1.
        --instruments TERMS: Instrumental variables for --formula; list exogenous regressors too.
        --ratio Y,X: The ratio of two columns' means.
        --autoregression COLUMN: An autoregression by least squares.
        --order P: Its order, 1 by default.
        --no-intercept: Leave out its intercept.
        --edges FILE: For autologistic: columns from,to with the numbers of neighbouring rows, from 1.
        --sites FILE: For max-stable or a pairwise --objective: columns site,x,y.
        --cutoff DISTANCE: Use only the pairs of sites within this distance.
        --ranks: Bring raw maxima to unit Frechet margins by ranks.
        --bound NAME=LOW:HIGH,...: Bounds on parameters; either side may be empty.
        --subset NAME,...: Reduce the bias of these parameters only.
        --ridge SIZE: Subtract SIZE/2 times the squared coefficients, intercept and dispersion aside.
        --jeffreys SIZE: Add SIZE times the log-determinant of the information.
        --penalty EXPR...: Add an expression in the parameters to the objective.
        --tolerance SIZE: End a search when its next step is below this many standard errors; 1e-7 by default.
        --max-iterations N: The most iterations of each search; about 500 by default.
        """;

    public Family Family()
    {
        Family family = FamilyWithLink();
        return flags.Has("--levels") ? family.WithLevels(flags.Names("--levels")) : family;
    }

    private static Func<Link?, Family> OneLink(Func<Family> make) =>
        link =>
        {
            Family family = make();
            return link is null || link == family.Link
                ? family
                : throw new InputException($"The {family.Name} family has only the {family.Link.Name} link.");
        };

    private static (double Low, double High) Range(string text, string option, string form) =>
        text.Split(':') is [var low, var high]
            ? (
                low == "" ? double.NegativeInfinity : Flags.Value(low, option),
                high == "" ? double.PositiveInfinity : Flags.Value(high, option)
            )
            : throw new InputException($"{option} needs the form {form}, not '{text}'.");

    private Family Tobit()
    {
        (double low, double high) = Range(
            flags.Required("--censor", "for the tobit family, as in --censor 0:"),
            "--censor",
            "low:high"
        );
        return Families.Tobit(low, high);
    }

    private Dictionary<string, string>? Predictors()
    {
        string[] given = [.. "zero dispersion".Split(' ').Where(name => flags.Has($"--{name}"))];
        return given.Length == 0 ? null : given.ToDictionary(name => name, name => flags.Text($"--{name}")!);
    }

    /// <summary>For the families that are models of their own, which are listed so that a misspelling finds them.</summary>
    private Family OwnModel(Link? link) =>
        throw new InputException($"The {flags.Text("--family")} family does not go with this command.");

    private Family FamilyWithLink()
    {
        Func<Link?, Family> family = Flags.Choose<Func<Link?, Family>>(
            "--family",
            flags.Text("--family") ?? "gaussian",
            ("gaussian", Families.Gaussian),
            ("binomial", Families.Binomial),
            ("poisson", Families.Poisson),
            ("gamma", Families.Gamma),
            ("inverse-gaussian", Families.InverseGaussian),
            ("negative-binomial", Families.NegativeBinomial),
            ("beta", Families.Beta),
            ("quasi-poisson", Families.QuasiPoisson),
            ("quasi-binomial", Families.QuasiBinomial),
            ("multinomial", OneLink(Families.Multinomial)),
            ("ordinal", Families.Ordinal),
            ("zero-inflated-poisson", Families.ZeroInflatedPoisson),
            ("zero-inflated-negative-binomial", Families.ZeroInflatedNegativeBinomial),
            ("cox", OwnModel),
            ("weibull", OneLink(Families.Weibull)),
            ("lognormal", OneLink(Families.Lognormal)),
            ("loglogistic", OneLink(Families.Loglogistic)),
            ("tobit", OneLink(Tobit)),
            ("conditional-logit", OwnModel),
            ("gev", OneLink(Families.Gev)),
            ("autologistic", OwnModel),
            ("max-stable", OwnModel)
        );
        if (flags.Text("--link") is not { } link)
        {
            return family(null);
        }

        Link[] known =
        [
            Link.Logit,
            Link.Probit,
            Link.Cloglog,
            Link.Cauchit,
            Link.Log,
            Link.Identity,
            Link.Inverse,
            Link.InverseSquare,
            Link.Sqrt,
        ];
        return family(
            flags.Text("--inverse-link") is { } inverse
                ? Link.Parse(link, inverse)
                : Flags.Choose("--link", link, [.. known.Select(each => (each.Name, each))])
        );
    }

    /// <summary>The method that was asked for. REML is Firth's method where that is the default, as only a linear mixed model's is.</summary>
    public static Method? MethodFor(Model model, Flags flags) =>
        !"reml".Equals(flags.Text("--method"), StringComparison.OrdinalIgnoreCase) ? flags.Choice<Method>("--method")
        : model.DefaultMethod == Method.Firth ? Method.Firth
        : throw new InputException(
            "REML is for a Gaussian response with the identity link, one dispersion and random effects. Use the explicit or the implicit method."
        );

    public string Strata() => Flags.Unquoted(flags.Required("--strata", "for the conditional-logit family"));

    /// <summary>Cox regression's rule for ties. Options that a user might expect it to take are refused with its own spelling.</summary>
    public Ties CoxTies() =>
        flags.IsGiven("--strata")
            ? throw new InputException(
                $"--strata is for a conditional logit. For Cox regression, write + strata({flags.Text("--strata")}) in the formula. For the strata of a survey, write --survey-strata."
            )
            : flags.Choice<Ties>("--ties") ?? Ties.Efron;

    public ColumnRoles Roles()
    {
        if (flags.IsGiven("--strata") && flags.Text("--family") is not ("cox" or "conditional-logit"))
        {
            throw new InputException(
                $"--strata is for the matched sets of a conditional logit. For the strata of a survey, write --survey-strata {flags.Text("--strata")}."
            );
        }

        string[] clusters = flags.Names("--cluster");
        return new ColumnRoles
        {
            Weights = flags.Text("--weights"),
            Variances = flags.Text("--variances"),
            Frequency = flags.Text("--frequency"),
            Where = flags.Text("--where"),
            SurveyWeights = flags.Text("--survey-weights"),
            SurveyStrata = flags.Text("--survey-strata"),
            PopulationSize = flags.Text("--population-size"),
            CentreLonelyUnits = flags.Has("--centre-lonely-units"),
            Predictors = Predictors(),
            Time = flags.Text("--time"),
            Unit = flags.Text("--unit"),
            ExactEffects = flags.Has("--exact-effects"),
            Lags = flags.Whole("--lags") ?? 0,
            Effects = flags.Text("--effects"),
            Cluster =
                clusters.Length <= 2
                    ? clusters.ElementAtOrDefault(0)
                    : throw new InputException("--cluster takes one column or two."),
            SecondCluster = clusters.ElementAtOrDefault(1),
            Blocks = flags.Names("--blocks") switch
            {
                [] => null,
                [var x, var y, var side] => (x, y, Flags.Number(side, "--blocks")),
                _ => throw new InputException("--blocks needs two columns and a side, as in x,y,10."),
            },
        };
    }

    /// <summary>The first option that makes the rows a survey's; null if there is none.</summary>
    public string? SurveyFlag() =>
        "--survey-weights --survey-strata --population-size".Split(' ').FirstOrDefault(flags.IsGiven);

    /// <summary>The model with any dependence in time.</summary>
    public Model InTime(Model model)
    {
        string[] given = [.. "--cluster --blocks --edges --window --hac".Split(' ').Where(flags.IsGiven)];
        given = SurveyFlag() is { } survey ? [survey, .. given.Except(["--cluster"])] : given;
        if (given.Length > 1)
        {
            throw new InputException($"{given[0]} and {given[1]} both say which rows covary; give only one.");
        }

        int? Length() => flags.Text("--window") == "auto" ? null : flags.Whole("--window");
        return flags.Whole("--hac") is { } lags ? model.WithDependence(Dependence.Hac(lags))
            : flags.Has("--window")
                ? model.WithDependence(
                    flags.Has("--overlapping") ? Dependence.OverlappingWindows(Length()) : Dependence.Windows(Length())
                )
            : model;
    }

    public Model Build(Table table)
    {
        (string, double)[] starts =
        [
            .. flags
                .All("--start")
                .SelectMany(Flags.Split)
                .Select(item => Flags.Assignment(item, "--start"))
                .Select(item => (item.Name, Flags.Number(item.Value, "--start"))),
        ];
        Model model = InTime(
            Written(table, starts)
                ?? starts.Aggregate(BuiltIn(table), (sofar, start) => sofar.WithStart(start.Item1, start.Item2))
        );
        model = model.EquationCount > model.ParameterNames.Count ? model.Gmm() : model;
        model = flags.Number("--tolerance") is { } tolerance ? model.WithTolerance(tolerance) : model;
        model = flags.Whole("--max-iterations") is { } iterations ? model.WithIterationLimit(iterations) : model;
        model = flags.Has("--likelihood") ? model.AsLikelihood() : model;
        model = flags.Has("--subset") ? model.ReducingBiasOf(flags.Names("--subset")) : model;
        model = flags.Number("--ridge") is { } ridge ? model.WithPenalty(ridge * Penalty.Ridge()) : model;
        model = flags.Number("--jeffreys") is { } jeffreys ? model.WithPenalty(jeffreys * Penalty.Jeffreys) : model;
        model = flags
            .All("--penalty")
            .Aggregate(model, (sofar, term) => sofar.WithPenalty(Penalty.Term(sofar.Parse(term))));
        return flags
            .All("--bound")
            .SelectMany(Flags.Split)
            .Select(item => Flags.Assignment(item, "--bound"))
            .Aggregate(model, (sofar, bound) =>
            {
                (double low, double high) = Range(bound.Value, "--bound", "name=low:high");
                return sofar.WithBounds(bound.Name, low, high);
            });
    }

    /// <summary>The rows that --where chooses, for a model that takes no column roles.</summary>
    public Table Chosen(Table table) => flags.Text("--where") is { } condition ? table.Where(condition) : table;

    /// <summary>The places of those rows in the table.</summary>
    private int[] ChosenRows(Table table)
    {
        const string Place = "(place)";
        Table numbered = table.With(Place, Enumerable.Range(0, table.RowCount));
        return Array.ConvertAll(Chosen(numbered).Numbers(Place), place => (int)place);
    }

    private Table ChosenRun(Table table) =>
        ChosenRows(table) is [var first, .., var last] rows && last - first >= rows.Length
            ? throw new InputException(
                "--where leaves out rows inside the series, which would join values that are not neighbours in time."
            )
            : Chosen(table);

    /// <summary>The edges between these rows, renumbered for a table of them alone.</summary>
    private static IEnumerable<(int, int)> Among(int[] rows, IEnumerable<(int From, int To)> edges) =>
        edges
            .Select(edge => (From: Array.BinarySearch(rows, edge.From), To: Array.BinarySearch(rows, edge.To)))
            .Where(edge => edge is { From: >= 0, To: >= 0 });

    private double Cutoff() => flags.Number("--cutoff") ?? double.PositiveInfinity;

    private Model? Written(Table table, (string, double)[] starts)
    {
        (string, double)[] Parameters() =>
            starts.Length > 0
                ? starts
                : throw new InputException("--start is needed to name the parameters, as in --start a=0,b=1.");
        if (flags.Text("--objective") is { } objective)
        {
            return flags.Text("--sites") is { } sites
                ? Model.Pairwise(objective, files.Other(sites), Chosen(table), Parameters(), Cutoff())
                : Model.Objective(objective, table, Parameters(), Roles());
        }

        if (!flags.Has("--equation"))
        {
            return null;
        }

        Model[] given = flags.IsGiven("--formula") ? [BuiltIn(table)] : [];
        Model equations = Model.Equations(
            given,
            flags.All("--equation"),
            table,
            Parameters(),
            given.Length == 0 ? Roles() : Roles() with { Predictors = null, Variances = null }
        );
        return given.Length == 0 ? equations : Model.Stack([.. given, equations]);
    }

    private Model BuiltIn(Table table)
    {
        if (flags.Text("--autoregression") is { } series)
        {
            return Model.Autoregression(
                series,
                ChosenRun(table),
                flags.Whole("--order") ?? 1,
                !flags.Has("--no-intercept")
            );
        }

        if (flags.Has("--ratio"))
        {
            return flags.Names("--ratio") is [var top, var bottom]
                ? Model.Ratio(top, bottom, table, Roles())
                : throw new InputException("--ratio needs two columns, as in y,x.");
        }

        string Formula() => flags.Required("--formula", "to say what to fit, or else --objective or --equation");
        return flags.Text("--instruments") is { } instruments
            ? Model.InstrumentalVariables(Formula(), instruments, table, Roles())
            : flags.Text("--family") switch
            {
                "max-stable" => Model.MaxStable(
                    files.Other(flags.Required("--sites", "for the max-stable family")),
                    Chosen(table),
                    Cutoff(),
                    flags.Has("--ranks")
                ),
                "cox" => Model.Cox(Formula(), table, Roles(), CoxTies()),
                "conditional-logit" => Model.ConditionalLogit(Formula(), table, Strata(), Roles()),
                "autologistic" when flags.Text("--edges") is { } edges => Model.AutologisticOnGraph(
                    Formula(),
                    Chosen(table),
                    Among(ChosenRows(table), Edges(files.Other(edges), table.RowCount))
                ),
                "autologistic" => Model.Autologistic(
                    Formula(),
                    Chosen(table),
                    Flags.Unquoted(flags.Required("--cluster", "for the autologistic family, or else --edges"))
                ),
                _ when flags.Choice<WorkingCorrelation>("--correlation") is { } correlation => Model.Gee(
                    Formula(),
                    table,
                    Family(),
                    correlation,
                    Roles()
                ),
                _ => Model.Regression(Formula(), table, Family(), Roles()),
            };
    }

    private static IEnumerable<(int, int)> Edges(Table edges, int rows) =>
        edges
            .Numbers("from")
            .Zip(edges.Numbers("to"))
            .Select(
                (edge, place) =>
                    double.IsInteger(edge.First)
                    && double.IsInteger(edge.Second)
                    && edge.First != edge.Second
                    && Math.Min(edge.First, edge.Second) >= 1
                    && Math.Max(edge.First, edge.Second) <= rows
                        ? ((int)edge.First - 1, (int)edge.Second - 1)
                        : throw new InputException(
                            $"Edge {place + 1} must join two different rows, numbered from 1 to {rows}."
                        )
            );
}
