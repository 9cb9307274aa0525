namespace LHGstore.Worker.Checkpoints;

/// <summary>A flat folder of files. Disposing of it gives up the lock.</summary>
internal interface ICheckpointStorage : IDisposable
{
    /// <summary>For messages.</summary>
    string Location { get; }

    /// <summary>Becomes the folder's only writer, or stays it. False while another process is.</summary>
    bool TryLock();

    IReadOnlyList<string> List();

    Stream OpenRead(string name);

    /// <summary>Makes the file end with these bytes at this offset, durably. Repeating it is harmless.</summary>
    ValueTask WriteAsync(string name, long offset, ReadOnlyMemory<byte> bytes, CancellationToken cancellation);

    /// <summary>Creates a file durably and atomically: after a crash it is whole or absent.</summary>
    ValueTask PublishAsync(string name, ReadOnlyMemory<byte> bytes, CancellationToken cancellation);

    void Delete(string name);
}
