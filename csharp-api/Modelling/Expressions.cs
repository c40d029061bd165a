using RbmFunctional.Tables;

namespace RbmFunctional;

/// <summary>Expressions from text, written <c>Expr.Parse("log(25)")</c>.</summary>
public static class Expressions
{
    extension(Expr)
    {
        /// <summary>A constant from arithmetic on numbers, in R's notation.</summary>
        public static Expr Parse(string text) => Constants.Number(Parser.Parse(text));
    }
}
