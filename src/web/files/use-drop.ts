import { useState } from 'preact/hooks';
import { droppedFiles, type PickedFile } from './picked.js';

type Handlers = Record<'onDragOver' | 'onDragLeave' | 'onDrop', (event: DragEvent) => void>;

/** Whether files hover over an element, and the handlers that make it take them. */
export function useDrop(take: (files: Promise<PickedFile[]>) => void): [isOver: boolean, handlers: Handlers] {
  const [isOver, setOver] = useState(false);
  const onDrag = (event: DragEvent): void => {
    if (!event.dataTransfer?.types.includes('Files')) return;
    event.preventDefault();
    setOver(event.type === 'dragover');
    if (event.type === 'drop') take(droppedFiles(event.dataTransfer));
  };
  return [isOver, { onDragOver: onDrag, onDragLeave: onDrag, onDrop: onDrag }];
}
