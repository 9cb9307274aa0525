namespace LHGstore.Worker.Commands;

internal static class ExitCodes
{
    public const int Done = 0;

    public const int Failed = 1;

    /// <summary>Wrong arguments, wrong settings or unreadable input.</summary>
    public const int Usage = 2;

    /// <summary>The input was read to its end, but some records were rejected.</summary>
    public const int SomeRejected = 3;
}
