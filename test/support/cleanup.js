import { afterAll } from 'vitest';
import { removeFolders } from './files.js';

afterAll(removeFolders);
