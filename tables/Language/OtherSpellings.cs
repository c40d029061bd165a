namespace RbmFunctional.Tables;

/// <summary>What the formulas of other tools have and ours do not, each with what to write here.</summary>
internal static class OtherSpellings
{
    /// <summary>A function ends in its parenthesis, a prefix of Stata's in its dot, and the rest are names and signs.</summary>
    private static readonly (string Spellings, string Advice)[] All =
    [
        (
            "strata(",
            "strata() is a term of a Cox model's formula (--family cox). A conditional logit takes its sets from --strata, and a parametric survival model a scale for each group from --dispersion."
        ),
        (
            "cluster(",
            "cluster() is not a term here. Name the column with --cluster, or as the Cluster of the column roles."
        ),
        (
            "tt(",
            "There is no tt(). For an effect that changes with time, split each subject's time into rows, write Surv(start, stop, event), and add a term such as x:I(start >= 90)."
        ),
        (
            "frailty( frailty.gamma( frailty.gaussian(",
            "There are no frailties in Cox regression. Allow for the groups with --cluster, give each its own baseline hazard with strata(), or fit the weibull family with random effects, as in (1 | id)."
        ),
        ("pspline( s( te( rcs( cr(", "For a smooth curve write ns(x, 4) or bs(x, 5)."),
        (
            "C( ordered( as.character( i. ib.",
            "Write factor(x) for a factor, and relevel(x, \"level\") to choose its baseline."
        ),
        ("c.", "A column of numbers needs no prefix."),
        ("Q(", "Put a name that has spaces or symbols in `backticks`."),
        ("l( L( shift( l. L.", "Write lag(x), and name the time with --time."),
        (
            "interaction( paste( paste0(",
            "Write a:b for an interaction among the terms, and a^b for the combinations of two keys."
        ),
        ("Error(", "Write random effects as (1 | id)."),
        ("sunab(", "There is no sunab(). Write a term with i() for each cohort."),
        ("ln( np.log(", "Write log(x)."),
        ("np.exp( np.sqrt( np.abs( np.log1p( np.power(", "Write the function without np., and a power as I(x^2)."),
        ("center( standardize(", "Write scale(x), or scale(x, scale = FALSE) to centre only."),
        (
            "floor( ceiling( round( trunc(",
            "There is no rounding. To put numbers in groups, write cut(x, c(0, 10, 20))."
        ),
        ("as.integer( as.double(", "Write as.numeric(x)."),
        (
            "NA missing( mi( isna( isnull( is.null( is.nan( np.isnan( complete.cases(",
            "Ask for missing values with is.na()."
        ),
        (".", "A dot is no missing value here. Ask for those with is.na(), as in !is.na(x)."),
        (
            "lag(",
            "lag() can stand only in the formula of a regression that has a time column. For a condition, another role or any other model, add the earlier values to the table as a column."
        ),
        ("and or AND OR", "Write & for \"and\", and | for \"or\"."),
        ("in IN", "Write x %in% c(1, 2) to ask whether x is one of some values."),
        (
            "%",
            "There is no %% or %/%; the only operator of that form is %in%. Add a remainder to the table as a column, or list the values, as in x %in% c(2, 4, 6)."
        ),
        (
            "#",
            "Write a:b for an interaction, and a * b for one with its main effects. For the combinations of two keys, as in clusters or fixed effects, write a^b."
        ),
        ("$", "Name a column alone, without its table. Put a name that has symbols in `backticks`."),
        (
            "~ =",
            "A closing parenthesis was expected. Instruments are no part of the formula: write y ~ x + w, with --instruments \"z + w\". A comparison is written with ==."
        ),
    ];

    /// <summary>The whole message about a function; null if it is no other tool's.</summary>
    public static string? OfFunction(string function) => Find(function + "(");

    /// <summary>The whole message about the sign or the word that a text starts with, where an operator was expected.</summary>
    public static string? OfOperator(string rest) =>
        rest is "" or ['.', ..] ? null
        : char.IsLetter(rest[0]) ? Find(string.Concat(rest.TakeWhile(char.IsLetterOrDigit)))
        : Find(rest[..1]);

    /// <summary>The end of a message about an unknown name, such as Stata's i.x where x is a column.</summary>
    public static string? OfName(string name, Func<string, bool> isColumn)
    {
        int afterDot = name.IndexOf('.') + 1;
        string? advice = Find(afterDot > 0 && isColumn(name[afterDot..]) ? name[..afterDot] : name);
        return advice is null ? null : " " + advice;
    }

    private static string? Find(string spelling) =>
        Array.Find(All, entry => entry.Spellings.Split(' ').Contains(spelling)).Advice;
}
