using System.ComponentModel;
using System.Diagnostics.CodeAnalysis;
using System.Runtime.CompilerServices;

namespace RbmFunctional;

// F#'s own comparisons must give a bool, so it compares expressions with a dot: x .< 0.0. It finds these members by name.
[SuppressMessage("Naming", "CA1707", Justification = "F# prescribes the names of operators.")]
public sealed partial class Expr
{
    /// <summary>F#'s <c>.&lt;</c>.</summary>
    [SpecialName, EditorBrowsable(EditorBrowsableState.Never)]
    public static Condition op_DotLess(Expr a, Expr b) => a < b;

    /// <summary>F#'s <c>.&lt;</c>.</summary>
    [SpecialName, EditorBrowsable(EditorBrowsableState.Never)]
    public static Condition op_DotLess(Expr a, double b) => a < b;

    /// <summary>F#'s <c>.&lt;</c>.</summary>
    [SpecialName, EditorBrowsable(EditorBrowsableState.Never)]
    public static Condition op_DotLess(double a, Expr b) => a < b;

    /// <summary>F#'s <c>.&gt;</c>.</summary>
    [SpecialName, EditorBrowsable(EditorBrowsableState.Never)]
    public static Condition op_DotGreater(Expr a, Expr b) => a > b;

    /// <summary>F#'s <c>.&gt;</c>.</summary>
    [SpecialName, EditorBrowsable(EditorBrowsableState.Never)]
    public static Condition op_DotGreater(Expr a, double b) => a > b;

    /// <summary>F#'s <c>.&gt;</c>.</summary>
    [SpecialName, EditorBrowsable(EditorBrowsableState.Never)]
    public static Condition op_DotGreater(double a, Expr b) => a > b;

    /// <summary>F#'s <c>.&lt;=</c>.</summary>
    [SpecialName, EditorBrowsable(EditorBrowsableState.Never)]
    public static Condition op_DotLessEquals(Expr a, Expr b) => a <= b;

    /// <summary>F#'s <c>.&lt;=</c>.</summary>
    [SpecialName, EditorBrowsable(EditorBrowsableState.Never)]
    public static Condition op_DotLessEquals(Expr a, double b) => a <= b;

    /// <summary>F#'s <c>.&lt;=</c>.</summary>
    [SpecialName, EditorBrowsable(EditorBrowsableState.Never)]
    public static Condition op_DotLessEquals(double a, Expr b) => a <= b;

    /// <summary>F#'s <c>.&gt;=</c>.</summary>
    [SpecialName, EditorBrowsable(EditorBrowsableState.Never)]
    public static Condition op_DotGreaterEquals(Expr a, Expr b) => a >= b;

    /// <summary>F#'s <c>.&gt;=</c>.</summary>
    [SpecialName, EditorBrowsable(EditorBrowsableState.Never)]
    public static Condition op_DotGreaterEquals(Expr a, double b) => a >= b;

    /// <summary>F#'s <c>.&gt;=</c>.</summary>
    [SpecialName, EditorBrowsable(EditorBrowsableState.Never)]
    public static Condition op_DotGreaterEquals(double a, Expr b) => a >= b;

    /// <summary>F#'s <c>.=</c>.</summary>
    [SpecialName, EditorBrowsable(EditorBrowsableState.Never)]
    public static Condition op_DotEquals(Expr a, Expr b) => a == b;

    /// <summary>F#'s <c>.=</c>.</summary>
    [SpecialName, EditorBrowsable(EditorBrowsableState.Never)]
    public static Condition op_DotEquals(Expr a, double b) => a == b;

    /// <summary>F#'s <c>.=</c>.</summary>
    [SpecialName, EditorBrowsable(EditorBrowsableState.Never)]
    public static Condition op_DotEquals(double a, Expr b) => a == b;

    /// <summary>F#'s <c>.&lt;&gt;</c>.</summary>
    [SpecialName, EditorBrowsable(EditorBrowsableState.Never)]
    public static Condition op_DotLessGreater(Expr a, Expr b) => a != b;

    /// <summary>F#'s <c>.&lt;&gt;</c>.</summary>
    [SpecialName, EditorBrowsable(EditorBrowsableState.Never)]
    public static Condition op_DotLessGreater(Expr a, double b) => a != b;

    /// <summary>F#'s <c>.&lt;&gt;</c>.</summary>
    [SpecialName, EditorBrowsable(EditorBrowsableState.Never)]
    public static Condition op_DotLessGreater(double a, Expr b) => a != b;
}
