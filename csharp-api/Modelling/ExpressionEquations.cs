namespace RbmFunctional;

/// <summary>Equations given as plain expressions. They stand apart from <see cref="Models"/>, whose overloads F# must keep telling apart.</summary>
public static class ExpressionEquations
{
    extension(Model)
    {
        /// <summary>Sets the sums over rows of these expressions to zero.</summary>
        public static Model Equations<TList>(TList contributions)
            where TList : IEnumerable<Expr> => FSharp.Model.ofExpressions(contributions);

        /// <summary>Sets the sums over records of a function's expressions to zero.</summary>
        public static Model<TRecord> Equations<TRecord, TList>(
            IEnumerable<TRecord> records,
            Func<TRecord, TList> contribution
        )
            where TList : IEnumerable<Expr> =>
            Models.Equations(records, record => contribution(record).Select(Equation.Of));
    }
}
