namespace LHGstore.Silo;

/// <summary>What one member does for the others. Orleans carries the bytes, and reads none.</summary>
internal interface IMemberWork
{
    /// <summary>A request for each of these parts, and their replies in the same order.</summary>
    Task<byte[][]> CallPartsAsync(int[] parts, byte[][] requests);

    /// <summary>Holds these parts from now on, and no others. It alone may block.</summary>
    void Keep(int[] parts);

    byte[] Report();

    /// <summary>Answers a request that another member's API received.</summary>
    Task<byte[]> AnswerAsync(byte[] request);
}
