using static RbmFunctional.Expr;

namespace RbmFunctional.Tables;

/// <summary>Turns syntax into an expression. Names are the given ones first, then a table's columns, then R's constants.</summary>
internal sealed class Translator(IReadOnlyDictionary<string, Expr> named, Table? table = null)
{
    private static readonly string[] Functions =
    [
        "I",
        "as.numeric",
        "abs",
        "sqrt",
        "exp",
        "expm1",
        "log",
        "log1p",
        "log2",
        "log10",
        "sin",
        "cos",
        "tan",
        "asin",
        "acos",
        "atan",
        "sinh",
        "cosh",
        "tanh",
        "lgamma",
        "gamma",
        "digamma",
        "trigamma",
        "lfactorial",
        "lbeta",
        "lchoose",
        "plogis",
        "qlogis",
        "softplus",
        "logsumexp",
        "pnorm",
        "dnorm",
        "ifelse",
        "is.na",
        "pmin",
        "pmax",
        "days",
        "total",
        "scale",
        "poly",
        "ns",
        "bs",
        "cut",
    ];

    private readonly Dictionary<string, Expr> columns = [];

    public Translator(Table table)
        : this(new Dictionary<string, Expr>(), table) { }

    public static bool IsConstant(string name) => name is "pi" or "Inf" or "TRUE" or "FALSE";

    public Expr Translate(Syntax syntax)
    {
        if (table is not null && syntax is ChainSyntax)
        {
            BareLevels.Refuse(syntax, table, named.ContainsKey);
        }

        return syntax switch
        {
            NumberSyntax number => number.Value,
            NameSyntax name => Name(name),
            UnarySyntax { Operator: '-' } unary => -Translate(unary.Operand),
            UnarySyntax { Operator: '!' } unary => Indicator(Translate(unary.Operand) == 0),
            UnarySyntax unary => Translate(unary.Operand),
            ChainSyntax { Operators: ["%in%"], Operands: [var value, var set] } => IsAmong(value, set),
            ChainSyntax chain when table is not null && chain.LevelTests.ToArray() is [var (name, level)] => HasLevel(
                name,
                level,
                chain.Operators[0] == "=="
            ),
            ChainSyntax chain => chain
                .Operators.Index()
                .Aggregate(Translate(chain.Operands[0]), (left, next) =>
                    Binary(left, next.Item, chain.Operands[next.Index + 1])
                ),
            CallSyntax { Function: "var" or "cov" } call when Spelt(call) is { } parameter => parameter,
            CallSyntax call => Call(call),
            _ => throw syntax.Error(
                "Text in quotes can only be compared with a column, as in group == \"a\". For a name, use `backticks`."
            ),
        };
    }

    private static Expr Indicator(Condition condition) => Where(condition, 1, 0);

    /// <summary>The parameter whose name looks like this call, as those of random effects do.</summary>
    private Expr? Spelt(CallSyntax call) =>
        named.FirstOrDefault(each => each.Key.Replace(" ", "") == call.Text.Replace(" ", "")).Value;

    private Expr Name(NameSyntax syntax)
    {
        string name = syntax.Name;
        if (named.TryGetValue(name, out Expr? known) || columns.TryGetValue(name, out known))
        {
            return known;
        }

        return table?.Has(name) == true ? columns[name] = Shared(table.Find(name).Numbers(table.Describe))
            : IsConstant(name)
                ? (
                    name == "pi" ? Math.PI
                    : name == "Inf" ? double.PositiveInfinity
                    : name == "TRUE" ? 1
                    : 0
                )
            : throw new InputException(
                $"There is no {(table is null ? "parameter" : named.Count == 0 ? "column" : "column or parameter")} '{name}'.{OtherSpellings.OfName(name, each => table?.Has(each) == true) ?? Suggestion.For(name, [.. named.Keys, .. table?.ColumnNames ?? []])}"
            );
    }

    private Expr HasLevel(NameSyntax name, TextSyntax level, bool equal)
    {
        Expr matches = Shared(table!.Find(name.Name).Matches(level.Value));
        return equal ? matches : 1 - matches;
    }

    private Expr IsAmong(Syntax value, Syntax set)
    {
        Expr Matches(Syntax item) =>
            value is NameSyntax name && item is TextSyntax level && table is not null
                ? HasLevel(name, level, true)
                : Indicator(Translate(value) == Constants.Number(item));
        return Indicator(Sum(Constants.Items(set).Select(Matches)) > 0);
    }

    private Expr Days(CallSyntax call)
    {
        Syntax?[] arguments = call.Match(1, "x", "order");
        if (arguments[0] is not NameSyntax name || table is null)
        {
            throw call.Error("days() needs a column of dates.");
        }

        string? order = arguments[1] switch
        {
            null => null,
            TextSyntax text when Dates.Orders.Contains(text.Value) => text.Value,
            var other => throw other.Error("The order is \"ymd\", \"dmy\" or \"mdy\"."),
        };
        return Shared(Dates.Of(table.Find(name.Name), order, table.Describe));
    }

    private Expr IsNa(CallSyntax call) =>
        table is null
            ? throw call.Error("is.na() is for the columns of a table.")
            : Shared(Array.ConvertAll(Gaps.IsNa(call.Match(1, "x")[0]!, table), isMissing => isMissing ? 1.0 : 0));

    private Expr Total(CallSyntax call) =>
        call.Match(2, "x", "by") is [{ } term, { } key] && table is not null
            ? GroupTotal(Translate(term), ComputedColumns.Key(key, table).Labels())
            : throw call.Error(
                "total() needs an expression and the column of its groups, as in total(exp(b * x), set)."
            );

    private Expr Binary(Expr a, string operation, Syntax second)
    {
        Expr b = Translate(second);
        return operation switch
        {
            "+" => a + b,
            "-" => a - b,
            "*" => a * b,
            "/" => a / b,
            "^" => Pow(a, b),
            "<" => Indicator(a < b),
            ">" => Indicator(a > b),
            "<=" => Indicator(a <= b),
            ">=" => Indicator(a >= b),
            "==" => Indicator(a == b),
            "!=" => Indicator(a != b),
            "&" or "&&" => Indicator((a != 0) & (b != 0)),
            "|" or "||" => Indicator((a != 0) | (b != 0)),
            _ => throw second.Error($"'{operation}' has no meaning in arithmetic."),
        };
    }

    private bool Flag(Syntax? syntax, bool otherwise) =>
        syntax is null ? otherwise
        : Translate(syntax) is { Op: Engine.Op.Constant } constant ? constant.Value != 0
        : throw syntax.Error("TRUE or FALSE was expected.");

    private Expr Call(CallSyntax call)
    {
        Expr One(Func<Expr, Expr> function) => function(Translate(call.Match(1, "x")[0]!));
        Expr Two(Func<Expr, Expr, Expr> function) =>
            call.Match(2, "a", "b") is var both ? function(Translate(both[0]!), Translate(both[1]!)) : null;
        return call.Function switch
        {
            "I" or "as.numeric" => One(x => x),
            "is.na" => IsNa(call),
            "days" => Days(call),
            "total" => Total(call),
            "abs" => One(Abs),
            "sqrt" => One(Sqrt),
            "exp" => One(Exp),
            "expm1" => One(Expm1),
            "log" => Logarithm(call.Match(1, "x", "base")),
            "log1p" => One(Log1p),
            "log2" => One(x => Log(x) / Math.Log(2)),
            "log10" => One(x => Log(x) / Math.Log(10)),
            "sin" => One(Sin),
            "cos" => One(Cos),
            "tan" => One(Tan),
            "asin" => One(Asin),
            "acos" => One(Acos),
            "atan" => One(Atan),
            "sinh" => One(Sinh),
            "cosh" => One(Cosh),
            "tanh" => One(Tanh),
            "lgamma" => One(LogGamma),
            "gamma" => One(x => Exp(LogGamma(x))),
            "digamma" => One(Digamma),
            "trigamma" => One(Trigamma),
            "lfactorial" => One(x => LogGamma(x + 1)),
            "lbeta" => Two((a, b) => LogGamma(a) + LogGamma(b) - LogGamma(a + b)),
            "lchoose" => Two((n, k) => LogGamma(n + 1) - LogGamma(k + 1) - LogGamma(n - k + 1)),
            "qlogis" => One(p => Log(p) - Log1p(-p)),
            "softplus" => One(Softplus),
            "logsumexp" => Two(LogSumExp),
            "pmin" => Two(Min),
            "pmax" => Two(Max),
            "pnorm" or "plogis" or "dnorm" => Distribution(call, false),
            "ifelse" when call.Match(3, "test", "yes", "no") is var parts => Where(
                Translate(parts[0]!) != 0,
                Translate(parts[1]!),
                Translate(parts[2]!)
            ),
            "scale" => Translate(Scaling.Fixed(call, inner => Translate(inner).ToArray())),
            "poly" or "ns" or "bs" or "cut" or "i" => throw call.Error(
                $"{call.Function}() makes several columns, so it can only be a term of a formula, or a part of an interaction."
            ),
            _ => throw call.Error(
                OtherSpellings.OfFunction(call.Function)
                    ?? $"There is no function '{call.Function}' here.{Suggestion.For(call.Function, Functions)}"
            ),
        };
    }

    /// <summary>The logarithm of a probability is taken inside it, where it does not underflow.</summary>
    private Expr Logarithm(Syntax?[] arguments)
    {
        Expr natural = arguments[0] is CallSyntax { Function: "pnorm" or "plogis" or "dnorm" } inner
            ? Distribution(inner, true)
            : Log(Translate(arguments[0]!));
        return arguments[1] is { } radix ? natural / Log(Translate(radix)) : natural;
    }

    private Expr Distribution(CallSyntax call, bool underLog)
    {
        Syntax?[] arguments = call.Function switch
        {
            "dnorm" => call.Match(1, "x", "mean", "sd", "log"),
            "pnorm" => call.Match(1, "q", "mean", "sd", "lower.tail", "log.p"),
            _ => call.Match(1, "q", "location", "scale", "lower.tail", "log.p"),
        };
        Expr scale = arguments[2] is { } spread ? Translate(spread) : 1;
        Expr z = (Translate(arguments[0]!) - (arguments[1] is { } centre ? Translate(centre) : 0)) / scale;
        bool ownLog = Flag(arguments[^1], false);
        z = call.Function == "dnorm" || Flag(arguments[3], true) ? z : -z;
        Expr result = (call.Function, ownLog || underLog) switch
        {
            ("dnorm", true) => (-0.5 * ((z * z) + Math.Log(2 * Math.PI))) - Log(scale),
            ("dnorm", false) => NormalDensity(z) / scale,
            ("pnorm", true) => NormalLogCdf(z),
            ("pnorm", false) => NormalCdf(z),
            (_, true) => -Softplus(-z),
            _ => Logistic(z),
        };
        return ownLog && underLog ? Log(result) : result;
    }
}
