namespace LHGstore.Worker.Input;

/// <summary>A finite run of events, such as a list of files.</summary>
internal interface IEventSource : IDisposable
{
    /// <summary>Adds records until the batch is full or the input ends. False when nothing was left to add.</summary>
    /// <exception cref="UsageException">The input cannot be read at all.</exception>
    bool Read(InputBatch batch);
}
