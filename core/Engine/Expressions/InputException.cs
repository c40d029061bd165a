namespace RbmFunctional;

/// <summary>The data, model or options cannot be used. The message names the column, row or parameter at fault.</summary>
public sealed class InputException : Exception
{
    /// <summary>Creates the error.</summary>
    public InputException(string message)
        : base(message) { }

    /// <summary>Creates the error with its cause.</summary>
    public InputException(string message, Exception innerException)
        : base(message, innerException) { }
}
