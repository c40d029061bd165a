using RbmFunctional.Core;

namespace RbmFunctional.Tables;

/// <summary>Models from a table and a formula in R's notation.</summary>
internal static class FormulaModels
{
    private static Family Binary => FSharp.Family.binomial(FSharp.Link.logit);

    public static Model Regression(string formula, Table table, Family family, ColumnRoles? roles)
    {
        Formula parsed = ParseWithEffects(formula, table, roles);
        return RegressionsOn(parsed, table, family, roles)(parsed);
    }

    public static IEnumerable<(string Name, Model Model)> Subsets(
        string formula,
        Table table,
        Family family,
        ColumnRoles? roles
    )
    {
        Formula parsed = ParseWithEffects(formula, table, roles);

        // Fixed effects alone leave some families nothing to estimate.
        return AllSubsets(parsed, RegressionsOn(parsed, table, family, roles))
            .Where(subset => subset.Model.ParameterNames.Count > 0);
    }

    /// <param name="formula">The mean.</param>
    /// <param name="table">The data.</param>
    /// <param name="family">The link and the variance function.</param>
    /// <param name="roles">The cluster, and any other columns.</param>
    /// <param name="build">The model, from its data, its clusters and any times.</param>
    public static Model Gee(
        string formula,
        Table table,
        Family family,
        ColumnRoles roles,
        Func<RegressionData, string?[], double[]?, Model> build
    )
    {
        if (
            roles
            is not {
                Cluster: not null,
                SecondCluster: null,
                Blocks: null,
                Predictors: null,
                Effects: null,
                Unit: null,
                Lags: 0
            }
        )
        {
            throw new InputException("GEE needs exactly one cluster column, and has one linear predictor.");
        }

        Formula parsed = Parse(formula, table, roles);
        Sample sample = Sample.Of(parsed, table, roles).Expanded();
        Response response = Response.Read(parsed.Response!, sample, family);
        if (response.Trials is not null && roles.Weights is not null)
        {
            throw new InputException(
                "In GEE the numbers of trials are the weights, so cbind() cannot be combined with a weights column."
            );
        }

        var recipe = new Recipe(Coding(parsed, sample), family, sample, response) { Gee = build };
        return sample.Finish(recipe.Build(), formula, recipe);
    }

    public static Model Autologistic(string formula, Table table, string cluster)
    {
        Formula parsed = Parse(formula, table, new ColumnRoles { Cluster = cluster });
        return AutologisticOn(parsed, table, cluster)(parsed);
    }

    public static IEnumerable<(string Name, Model Model)> AutologisticSubsets(
        string formula,
        Table table,
        string cluster
    )
    {
        Formula parsed = Parse(formula, table, new ColumnRoles { Cluster = cluster });
        return AllSubsets(parsed, AutologisticOn(parsed, table, cluster));
    }

    public static Model AutologisticOnGraph(string formula, Table table, IEnumerable<(int, int)> edges)
    {
        Formula parsed = Parse(formula, table, null);
        Sample sample = Sample.Of(parsed, table, null);
        RegressionData data = Response.Read(parsed.Response!, sample, Binary).Data(Coding(parsed, sample), sample);
        int[][] lists = FSharp.Dependence.adjacency(table.RowCount, edges);
        IEnumerable<(int, int)> kept = sample
            .Rows.SelectMany(
                (row, place) => lists[row].Select(other => (From: place, To: Array.BinarySearch(sample.Rows, other)))
            )
            .Where(edge => edge.To >= 0);
        return sample.Finish(FSharp.Autologistic.onGraph(kept, data), formula);
    }

    public static Model ConditionalLogit(string formula, Table table, string strata, ColumnRoles? roles)
    {
        Formula parsed = WithoutEffects(
            Formula.Parse(formula, FreeColumns(table, roles).Except(ComputedColumns.ReadBy(strata, table)))
        );
        return ConditionalLogitOn(parsed, table, strata, roles)(parsed);
    }

    public static IEnumerable<(string Name, Model Model)> ConditionalLogitSubsets(
        string formula,
        Table table,
        string strata,
        ColumnRoles? roles
    )
    {
        Formula parsed = WithoutEffects(
            Formula.Parse(formula, FreeColumns(table, roles).Except(ComputedColumns.ReadBy(strata, table)))
        );
        Func<Formula, Model> build = ConditionalLogitOn(parsed, table, strata, roles);
        return parsed
            .Subsets()
            .Where(subset => subset.Terms.Length > 0)
            .Select(subset => (subset.Describe(), build(subset)));
    }

    public static Model InstrumentalVariables(string formula, string instruments, Table table, ColumnRoles? roles)
    {
        Formula whole = ParseWithEffects(formula, table, roles).WithoutRandom("instruments");
        if (whole.Response is CallSyntax { Function: "Surv" })
        {
            throw new InputException("Instruments are for a linear model, and do not go with survival times.");
        }

        Plain(WithoutTime(roles));
        (Sample sample, Formula parsed, Formula[] further) = Sample.OfPanel(
            whole,
            [whole.FurtherTerms(instruments, "the instruments", FreeColumns(table, roles))],
            table,
            roles
        );
        Formula given = further[0] with { HasIntercept = further[0].HasIntercept || parsed.Effects is not null };
        RegressionCoding coding = Coding(parsed, sample) with { Lags = sample.Lags };
        Encoder encoder = coding.Mean;
        Expr y =
            Expr.Shared(Response.Amounts(parsed.Response!, sample))
            - (encoder.Offset(sample.Table) is { } offset ? Expr.Shared(offset) : 0);
        (Design regressors, Design design) = (
            encoder.Design(sample.Table),
            Coding(given, sample).Mean.Design(sample.Table)
        );
        if (Formula.HasDot(instruments))
        {
            sample.Note(
                $"A dot among the instruments stands for all the other columns here, and not for the regressors as in R's ivreg. The instruments are {given.DescribeTerms()}."
            );
        }

        if (!regressors.Names.Except(design.Names).Any())
        {
            sample.Note(
                "Every regressor is among the instruments, so this is least squares. Leave the endogenous ones out of the instruments."
            );
        }

        Model model = parsed.Effects is { } keys
            ? FSharp.Classic.instrumentalVariablesWith(keys.In(sample), regressors, design, y.ToArray())
            : FSharp.Classic.instrumentalVariables(regressors, design, y.ToArray());
        string text = parsed.Effects is null ? $"{formula} | {instruments}" : $"{formula}, instruments {instruments}";
        return new InstrumentedOrigin(coding).AddTo(sample.FinishWeighted(model, text));
    }

    /// <summary>The design of a formula's right side, in every row of the table.</summary>
    public static Design Design(string formula, Table table)
    {
        Formula parsed =
            formula.TrimStart().IndexOf('~') > 0
                ? Parse(formula, table, null)
                : Formula.ParseTerms(formula, FreeColumns(table, null));
        return parsed.Offsets.Length == 0
            ? new Encoder(parsed, table).Design(table)
            : throw parsed.Offsets[0].Error("A design has no offset; add it to the linear predictor.");
    }

    /// <summary>The columns that have no role, which a dot stands for.</summary>
    public static IEnumerable<string> FreeColumns(Table table, ColumnRoles? roles) =>
        table
            .Variables.Except(roles?.Columns().SelectMany(role => ComputedColumns.ReadBy(role, table)) ?? [])
            .Where(name => name.Length > 0);

    /// <summary>Refuses the roles that only GEE, or only a family, has.</summary>
    public static ColumnRoles? Plain(ColumnRoles? roles) =>
        roles?.Variances is not null
            ? throw new InputException("Known variances are used only by a Gaussian regression.")
        : roles?.Predictors is null ? Timeless(roles)
        : throw new InputException("Further linear predictors are used only by a family that has them.");

    /// <summary>For a model that checks its time itself.</summary>
    public static ColumnRoles? WithoutTime(ColumnRoles? roles) =>
        roles is null ? null : roles with { Time = null, Unit = null, Lags = 0 };

    /// <summary>Refuses the roles that only a written model or fixed effects have.</summary>
    private static ColumnRoles? Timeless(ColumnRoles? roles) =>
        roles switch
        {
            { Effects: not null } => throw new InputException(
                "The role of fixed effects is for a written model. In a formula they follow a bar, as in y ~ x | id."
            ),
            { Time: not null } or { Lags: not 0 } or { Unit: not null } => throw new InputException(
                "A time column is used only by GEE with AR(1) correlation, and with fixed effects, as lags are."
            ),
            _ => roles,
        };

    private static Formula ParseWithEffects(string formula, Table table, ColumnRoles? roles) =>
        Formula.Parse(formula, FreeColumns(table, roles));

    private static Formula Parse(string formula, Table table, ColumnRoles? roles) =>
        WithoutEffects(ParseWithEffects(formula, table, roles));

    private static Formula WithoutEffects(Formula formula) =>
        formula.Effects is null
            ? formula.WithoutRandom("GEE, a conditional logit, a design or an autologistic model")
            : throw new InputException(
                "Fixed effects after a bar are for a regression. They do not go with GEE, strata, a design or an autologistic model; make the key a factor among the terms."
            );

    public static RegressionCoding Coding(
        Formula formula,
        Sample sample,
        params (string Name, Formula Terms)[] further
    ) =>
        new(
            new Encoder(formula, sample.Table, sample.Numbers(sample.Roles.Frequency)),
            [
                .. further.Select(predictor =>
                    (predictor.Name, new Encoder(predictor.Terms, sample.Table, sample.Numbers(sample.Roles.Frequency)))
                ),
            ]
        )
        {
            Original = sample.Table,
            Random = (formula.Random ?? (sample.Roles.Variances is null ? null : RandomTerms.OfRows)) is { } random
                ? new RandomCoding(random, new Encoder(random.Terms, sample.Table))
                : null,
        };

    private static Func<Formula, Model> RegressionsOn(Formula whole, Table table, Family family, ColumnRoles? roles)
    {
        // A name that the family lacks is passed on, for the regression to refuse.
        IReadOnlyDictionary<string, string> terms = roles?.Predictors ?? new Dictionary<string, string>();
        (string Name, Formula Terms)[] further =
        [
            .. family
                .PredictorNames.Skip(family.SharesTerms ? int.MaxValue : 1)
                .Union(terms.Keys)
                .Select(name =>
                    (
                        name,
                        whole.FurtherTerms(
                            terms.GetValueOrDefault(name, "1"),
                            $"the {name} part",
                            FreeColumns(table, roles)
                        )
                    )
                ),
        ];
        Timeless(WithoutTime(roles));
        (Sample sample, Formula named, Formula[] lagged) = Sample.OfPanel(
            whole,
            Array.ConvertAll(further, each => each.Terms),
            table,
            roles
        );
        Lags? lags = sample.Lags;
        bool isMixed = whole.Random is not null || roles?.Variances is not null;
        sample = isMixed ? sample.Expanded() : sample;
        further = [.. further.Zip(lagged, (each, own) => (each.Name, own))];
        Response response = Response.Read(named.Response!, sample, family);
        if (whole.Response is CallSyntax { Function: "Surv" } && sample.Timeline is null)
        {
            Subjects.Identify(sample, response);
        }

        if (lags?.Reads(whole.Response!) == true && whole.Effects is not null && roles!.Lags == 0)
        {
            sample.Note(
                "A regressor holds an earlier response. Without lags, the adjustment misses the bias that this causes; give one lag."
            );
        }

        if (whole.Effects is not null && PartAfterABar(family) is { } part && !terms.ContainsKey(part))
        {
            sample.Note(
                $"The columns after the bar are fixed effects here, and not the terms of the {part} part as in R's {(part == "zero" ? "pscl" : "betareg")}. Give such terms with --{part}, or as the predictor '{part}' among the column roles."
            );
        }

        if (family.Name == "gaussian" && InstrumentSpellings.AfterABar(whole, sample.Table) is { } doubt)
        {
            sample.Note(doubt);
        }

        if (response.Trials is not null && !family.IsLikelihood && roles?.Weights is not null)
        {
            throw new InputException(
                "For quasi-binomial counts the numbers of trials are the weights, so cbind() cannot be combined with a weights column."
            );
        }

        if (response.Trials is not null && isMixed && roles?.Weights is not null)
        {
            throw new InputException(
                "With random effects, cbind() cannot be combined with a weights column. For counts of identical rows, give frequencies."
            );
        }

        Family resolved = response.Levels is { } levels ? family.WithLevels(levels) : family;
        return formula =>
        {
            // Without an intercept of its own, a family still codes its factors against their first levels.
            Formula subset = named with
            {
                Terms = formula.Terms,
                HasIntercept = formula.HasIntercept || !family.HasIntercept,
            };
            var recipe = new Recipe(Coding(subset, sample, further) with { Lags = lags }, resolved, sample, response);
            string text = Spelling(formula, whole);
            Model model = response.Trials is null
                ? sample.Finish(recipe.Build(), text, recipe)
                : sample.FinishWeighted(recipe.Build(), text, recipe);
            Model Rebuilt(Table rows, double[] values) =>
                sample.Finish((recipe with { Response = response with { Values = values } }).Build(rows), text);
            return lags?.Reads(whole.Response!) != true ? model
                : whole.Response is NameSyntax { Name: var column } && !table.Find(column).IsText && !isMixed
                    ? new LaggedResponses(lags, column, table, sample.Rows, Rebuilt).AddTo(model)
                : new Model(SpecModule.withoutSimulator(model.Spec));
        };
    }

    /// <summary>The further predictor whose terms R's packages for this family write after a bar.</summary>
    private static string? PartAfterABar(Family family) =>
        family.PredictorNames.Contains("zero") ? "zero"
        : family.Name == "beta" ? "dispersion"
        : null;

    private static Func<Formula, Model> AutologisticOn(Formula whole, Table table, string cluster)
    {
        Sample sample = Sample.Of(whole, table, new ColumnRoles { Cluster = cluster });
        Response response = Response.Read(whole.Response!, sample, Binary);
        string?[] keys = sample.Table.Text(cluster);
        return formula =>
            sample.Finish(
                FSharp.Autologistic.clustered(keys, response.Data(Coding(formula, sample), sample)),
                Spelling(formula, whole)
            );
    }

    private static Func<Formula, Model> ConditionalLogitOn(
        Formula whole,
        Table table,
        string strata,
        ColumnRoles? roles
    )
    {
        Sample sample = Sample
            .Of(whole, ComputedColumns.WithKey(table, strata), Plain(roles), [NameSyntax.Of(strata)])
            .Expanded();
        Response response = Response.Read(whole.Response!, sample, Binary);
        return response.Trials is not null
            ? throw whole.Response!.Error(
                "A conditional logit needs one row for each person, or frequencies; it takes no cbind()."
            )
            : formula =>
            {
                RegressionCoding coding = Coding(formula with { HasIntercept = true }, sample) with { Strata = strata };
                var recipe = new Recipe(coding, Binary, sample, response);
                return sample.FinishByStratum(recipe.Build(), strata, Spelling(formula, whole), recipe);
            };
    }

    public static string Spelling(Formula formula, Formula whole) =>
        formula == whole ? whole.Response!.Source : formula.Describe();

    private static IEnumerable<(string Name, Model Model)> AllSubsets(Formula whole, Func<Formula, Model> build) =>
        whole.Subsets().Select(subset => (subset.Describe(), build(subset)));
}
